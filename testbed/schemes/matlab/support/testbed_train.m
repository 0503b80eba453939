function [reply, shelf] = testbed_train(link, setup, shelf, order)
% Call a scheme from its start. If the order ends in an answer, it goes on from the call at which it was last unwound.
  READY = 0;
  DONE = -1;
  seed = order(1);
  slot = order(2);
  remembers = order(3);
  answer = order(4:end);
  if ~remembers
    shelf.memory = [];
  end
  if isempty(answer)
    shelf.tape = {};
  else
    shelf.tape{2, end} = answer;
  end
  builtin('clear', 'global');
  testbed_seed(seed);
  link.memory = shelf.memory;
  link.testbed_members = setup.members;
  link.testbed_state = struct('slot', slot, 'tape', {shelf.tape}, 'calls', 0, 'unwound', 0, 'differs', 0, ...
    'told_to_leave', 0);
  link.testbed_resumed = cputime();
  try
    result = feval(setup.name, link);
    spent = cputime() - link.testbed_resumed;
  catch failure
    if ~link.testbed_state.told_to_leave
      rethrow(failure);
    end
  end
  state = link.testbed_state;
  if state.unwound
    shelf.tape = state.tape;
    reply = READY;
    return
  end
  if state.differs || state.calls < size(shelf.tape, 2)
    error('testbed:differs', ['on a band the function is run again from its start, and it made other calls the ' ...
      'second time: keep state only in link.memory and leave the seed of rand alone, or declare @joint']);
  end
  memory = link.memory;
  is_blank = isempty(memory) || (isstruct(memory) && isempty(fieldnames(memory)));
  if ~is_blank && setup.is_copy && testbed_has_handle(memory)
    error('testbed:handle', ['on a band link.memory cannot hold a handle object, such as a containers.Map: ' ...
      'use structs and arrays, or declare @joint']);
  end
  shelf.memory = memory;
  shelf.tape = {};
  reply = [DONE; ~is_blank; testbed_encode(result); spent];
end
