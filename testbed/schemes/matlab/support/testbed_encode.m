function numbers = testbed_encode(value)
% A value as a column of doubles. wire.py describes the format and numbers the kinds.
  if isnumeric(value) || islogical(value)
    entries = full(double(value(:)));
    if isreal(entries)
      numbers = [0; ndims(value); size(value).'; entries];
    else
      numbers = [1; ndims(value); size(value).'; real(entries); imag(entries)];
    end
  elseif iscell(value)
    numbers = [4; 2; 1; numel(value)];
    for item = value(:).'
      numbers = [numbers; testbed_encode(item{1})];
    end
  elseif isstruct(value) && isscalar(value)
    names = fieldnames(value);
    numbers = [5; 2; 1; 2; testbed_encode(sprintf('%s ', names{:})); testbed_encode(struct2cell(value))];
  elseif ischar(value)
    bytes = double(value(:));
    if any(bytes > 127) && ~exist('OCTAVE_VERSION', 'builtin')
      bytes = double(unicode2native(value(:).', 'UTF-8')).';
    end
    numbers = [3; 2; 1; numel(bytes); bytes];
  elseif isstruct(value)
    numbers = testbed_encode(num2cell(value));
  elseif isa(value, 'string')
    numbers = testbed_encode(char(value));
  else
    numbers = testbed_encode(class(value));
    numbers(1) = 6;
  end
end
