classdef testbed_link < testbed_constants
  % What a scheme is given. testbed_constants has the members that a training cannot change, and setups.py writes it.
  %
  % Its functions are properties, since a method would hide a user's function of the same name. In Octave, methods and
  % protected properties would also stop working after a `clear all`.

  properties
    memory
  end

  properties (Dependent)
    slot
    block
    uplink_noise
    data_snr
  end

  properties (Hidden)
    testbed_scratch
    testbed_state
    testbed_resumed
  end

  methods
    function value = get.slot(link)
      value = link.testbed_state.slot + 1;
    end

    function value = get.block(link)
      value = ceil(link.slot / link.timing.coherence_slots);
    end

    function value = get.uplink_noise(link)
      value = link.pilot_noise(link.M);
    end

    function value = get.data_snr(link)
      value = link.data_mw / link.known('noise_power');
    end
  end
end
