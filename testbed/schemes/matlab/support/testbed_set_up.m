function setup = testbed_set_up(link, setup)
% Give the link its functions, and complete the members that the worker has sent for one scheme on one radio.
  members = setup.members;
  for node = {'bs', 'ue', 'irs'}
    members.(node{1}) = testbed_array(members.(node{1}));
  end
  for number = 1:numel(setup.calls)
    link.(setup.calls{number}) = @(varargin) testbed_call(link, number, varargin);
  end
  bits = members.phase_bits;
  members.quantise = @(phases) testbed_quantise(phases, bits);
  setup.members = members;
end
