function testbed_seed(seed)
% Start every random generator. Octave has one for each distribution, and its rng starts only two.
  if exist('OCTAVE_VERSION', 'builtin')
    rand('state', [seed; 1]);
    randn('state', [seed; 2]);
    rande('state', [seed; 3]);
    randg('state', [seed; 4]);
    randp('state', [seed; 5]);
  else
    rng(seed, 'twister');
  end
end
