function varargout = testbed_call(link, name, given)
% One call of a function of the link. The tape answers it if it was made before, and otherwise the worker does.
  if ~isempty(link.testbed_left)
    leave(link, link.testbed_left);
  end
  call = testbed_encode({'call', name, given});
  count = link.testbed_calls + 1;
  link.testbed_calls = count;
  tape = link.testbed_tape;
  if count <= size(tape, 2)
    earlier = tape{1, count};
    if numel(call) ~= numel(earlier) || any(abs(call - earlier) > 1e-9 * max(abs(call), 1))
      leave(link, 'differs');
    end
    answer = tape{2, count};
  else
    answer = testbed_exchange(link.testbed_scratch, call);
    link.testbed_tape = [tape, {call; answer}];
    if strcmp(answer{1}, 'leave')
      leave(link, 'unwound');
    end
  end
  link.slot = answer{2} + 1;
  if ~isempty(answer{3})
    error('testbed:link', '%s', answer{3});
  end
  varargout = answer{4};
end

function leave(link, reason)
% A function that keeps catching this error would never return, so the worker is told to end the interpreter.
  most_caught = 1000;
  link.testbed_left = reason;
  link.testbed_caught = link.testbed_caught + 1;
  if link.testbed_caught > most_caught
    testbed_exchange(link.testbed_scratch, testbed_encode({'stuck'}));
  end
  error('testbed:leave', 'this training is over, or waits for its turn');
end
