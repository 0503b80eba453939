function [reply, shelf] = testbed_train(link, shelf, name, options, seed, clears, is_copy, remembers, slot, answer)
% Call a scheme from its start. With an answer, it goes on from the call at which it was last unwound.
  if ~remembers
    shelf.memory = [];
  end
  if isempty(answer)
    shelf.tape = {};
  else
    shelf.tape{2, end} = answer;
  end
  clear('global');
  if clears
    clear('functions');
  end
  testbed_seed(seed);
  link.options = options;
  link.memory = shelf.memory;
  link.slot = slot + 1;
  link.testbed_tape = shelf.tape;
  try
    result = feval(name, link);
  catch failure
    if isempty(link.testbed_left)
      rethrow(failure);
    end
  end
  if strcmp(link.testbed_left, 'unwound')
    shelf.tape = link.testbed_tape;
    reply = {'ready'};
    return
  end
  if strcmp(link.testbed_left, 'differs') || link.testbed_calls < size(shelf.tape, 2)
    error('testbed:differs', ['on a band the function is run again from its start, and it made other calls the ' ...
      'second time: keep state only in link.memory and leave the seed of rand alone, or declare @joint']);
  end
  memory = link.memory;
  if is_copy && testbed_has_handle(memory)
    error('testbed:handle', ['on a band link.memory cannot hold a handle object, such as a containers.Map: ' ...
      'use structs and arrays, or declare @joint']);
  end
  shelf.memory = memory;
  shelf.tape = {};
  is_blank = isempty(memory) || (isstruct(memory) && isempty(fieldnames(memory)));
  reply = {'done', result, ~is_blank};
end
