function varargout = testbed_call(link, number, given)
% One call of a function of the link. The tape answers it if it was made before, and otherwise the worker does.
%
% The tape has a column for each call of this training: the call and its answer, as messages.
  LEAVE = 4;
  OUTPUTS = 6;
  REFUSAL = 7;
  state = link.testbed_state;
  spent = cputime() - link.testbed_resumed;
  if state.told_to_leave
    leave(link, state);
  end
  call = [number; testbed_encode(given)];
  state.calls = state.calls + 1;
  if state.calls <= size(state.tape, 2)
    earlier = state.tape{1, state.calls};
    answer = state.tape{2, state.calls};
    state.differs = numel(call) ~= numel(earlier) || any(abs(call - earlier) > 1e-9 * (1 + abs(call)));
  else
    answer = testbed_exchange(link.testbed_scratch, [call; spent]);
    state.tape(:, state.calls) = {call; answer};
    state.unwound = answer(1) == LEAVE;
  end
  if state.unwound || state.differs
    leave(link, state);
  end
  state.slot = answer(2);
  link.testbed_state = state;
  value = testbed_decode(answer, 3);
  link.testbed_resumed = cputime();
  switch answer(1)
    case REFUSAL
      error('testbed:link', '%s', value);
    case OUTPUTS
      varargout = value;
    otherwise
      varargout = {value};
  end
end

function leave(link, state)
% A function that keeps catching this error would never return, so the worker is told to end the interpreter.
  STUCK = -3;
  MOST_CAUGHT = 1000;
  state.told_to_leave = state.told_to_leave + 1;
  link.testbed_state = state;
  if state.told_to_leave > MOST_CAUGHT
    testbed_exchange(link.testbed_scratch, STUCK);
  end
  error('testbed:leave', 'this training is over, or waits for its turn');
end
