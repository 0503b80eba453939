function members = testbed_members(link, radio)
% What the link has at the start of every training on this radio: a row of names, over a row of values.
  for node = {'bs', 'ue', 'irs'}
    radio.(node{1}) = testbed_array(radio.(node{1}));
  end
  for name = {'periods', 'pilots', 'ask', 'known', 'design', 'random', 'pilot_noise'}
    called = name{1};
    radio.(called) = @(varargin) testbed_call(link, called, varargin);
  end
  bits = radio.phase_bits;
  radio.quantise = @(phases) testbed_quantise(phases, bits);
  radio.off = zeros(radio.L, 1);
  radio.testbed_calls = 0;
  radio.testbed_left = '';
  radio.testbed_caught = 0;
  members = [fieldnames(radio), struct2cell(radio)].';
end
