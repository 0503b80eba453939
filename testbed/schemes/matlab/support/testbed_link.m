classdef testbed_link < testbed_radio
  % What a scheme is given. testbed_radio holds the radio's settings, and is written by session.py.
  %
  % The functions are properties, since a method would hide a user's function of its name.

  properties
    memory
  end

  properties (SetAccess = protected)
    N
    M
    L
    U
    F
    options
    slot
    off
    quantise
    periods
    pilots
    ask
    known
    design
    random
    pilot_noise
  end

  properties (Dependent)
    block
    uplink_noise
    data_snr
  end

  properties (Hidden, SetAccess = protected)
    testbed_scratch
    testbed_tape    % a column for each call of this training: the call and its answer
    testbed_calls   % how many calls have been made since the function was entered
    testbed_left    % empty, or why the function has been made to leave: 'unwound' or 'differs'
    testbed_caught  % how many calls it has made since
  end

  methods
    function link = testbed_link(scratch)
      link.testbed_scratch = scratch;
    end

    function value = get.block(link)
      value = ceil(link.slot / link.timing.coherence_slots);
    end

    function value = get.uplink_noise(link)
      value = testbed_call(link, 'pilot_noise', {link.M});
    end

    function value = get.data_snr(link)
      value = link.data_mw / testbed_call(link, 'known', {'noise_power'});
    end
  end

  methods (Hidden)
    function testbed_set_radio(link, radio)
      for node = {'bs', 'ue', 'irs'}
        radio.(node{1}) = testbed_array(radio.(node{1}));
      end
      for name = fieldnames(radio).'
        link.(name{1}) = radio.(name{1});
      end
      for name = {'periods', 'pilots', 'ask', 'known', 'design', 'random', 'pilot_noise'}
        called = name{1};
        link.(called) = @(varargin) testbed_call(link, called, varargin);
      end
      bits = radio.phase_bits;
      link.quantise = @(phases) testbed_quantise(phases, bits);
      link.off = zeros(radio.L, 1);
    end

    function testbed_begin(link, options, memory, tape, slot)
      link.options = options;
      link.memory = memory;
      link.slot = slot + 1;
      link.testbed_tape = tape;
      link.testbed_calls = 0;
      link.testbed_left = '';
      link.testbed_caught = 0;
    end

    function varargout = testbed_call(link, name, given)
      if ~isempty(link.testbed_left)
        testbed_leave(link, link.testbed_left);
      end
      call = testbed_encode({'call', name, given});
      count = link.testbed_calls + 1;
      link.testbed_calls = count;
      tape = link.testbed_tape;
      if count <= size(tape, 2)
        earlier = tape{1, count};
        if numel(call) ~= numel(earlier) || any(abs(call - earlier) > 1e-9 * max(abs(call), 1))
          testbed_leave(link, 'differs');
        end
        answer = tape{2, count};
      else
        answer = testbed_exchange(link.testbed_scratch, call);
        link.testbed_tape = [tape, {call; answer}];
        if strcmp(answer{1}, 'leave')
          testbed_leave(link, 'unwound');
        end
      end
      link.slot = answer{2} + 1;
      if ~isempty(answer{3})
        error('testbed:link', '%s', answer{3});
      end
      varargout = answer{4};
    end

    function testbed_leave(link, reason)
      % A function that keeps catching this error would never return, so the worker is told to end the interpreter.
      most_caught = 1000;
      link.testbed_left = reason;
      link.testbed_caught = link.testbed_caught + 1;
      if link.testbed_caught > most_caught
        testbed_exchange(link.testbed_scratch, testbed_encode({'stuck'}));
      end
      error('testbed:leave', 'this training is over, or waits for its turn');
    end
  end
end
