function [value, next] = testbed_decode(numbers, start)
% The value that begins at start, and where the next begins. wire.py describes the format and numbers the kinds.
  kind = numbers(start);
  next = start + 2 + numbers(start + 1);
  shape = numbers(start + 2:next - 1).';
  count = prod(shape);
  if kind >= 4
    value = cell(1, count);
    for k = 1:count
      [value{k}, next] = testbed_decode(numbers, next);
    end
    if kind == 5 && isempty(value{2})
      value = struct();
    elseif kind == 5
      value = cell2struct(value{2}(:), regexp(value{1}, '\S+', 'match').', 1);
    end
    return
  end
  value = reshape(numbers(next:next + count - 1), shape);
  next = next + count;
  if kind == 1
    value = complex(value, reshape(numbers(next:next + count - 1), shape));
    next = next + count;
  elseif kind == 2
    value = logical(value);
  elseif kind == 3 && count == 0
    value = '';
  elseif kind == 3 && any(value > 127) && ~exist('OCTAVE_VERSION', 'builtin')
    value = native2unicode(uint8(value), 'UTF-8');
  elseif kind == 3
    value = char(value);
  end
end
