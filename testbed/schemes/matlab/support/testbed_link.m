classdef testbed_link < testbed_radio
  % What a scheme is given. testbed_radio holds the radio's settings, and is written by session.py.
  %
  % Its functions are properties, since a method would hide a user's function of the same name. It has no methods and no
  % protected properties for another reason too: in Octave they stop working after a `clear all`.

  properties
    options
    memory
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

  properties (Hidden)
    testbed_scratch
    testbed_tape    % a column for each call of this training: the call and its answer
    testbed_calls   % how many calls have been made since the function was entered
    testbed_left    % empty, or why the function has been made to leave: 'unwound' or 'differs'
    testbed_caught  % how many times it has been told to
  end

  methods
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
end
