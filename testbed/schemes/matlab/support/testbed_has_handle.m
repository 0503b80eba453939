function found = testbed_has_handle(value)
% Whether a value holds an object that all its copies share.
  if isstruct(value)
    value = struct2cell(value);
  end
  if iscell(value)
    found = any(cellfun(@testbed_has_handle, value(:)));
  else
    found = isa(value, 'handle');
  end
end
