function testbed_forget(testbed_names)
% Clear functions with their persistent variables. Clearing all would, in Octave, take the link's class with them.
  if ~isempty(testbed_names)
    clear(testbed_names{:});
  end
end
