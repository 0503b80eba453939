function testbed_seed(seed)
% Start every random generator. Octave has one for each distribution, and its rng starts only two.
  if exist('OCTAVE_VERSION', 'builtin')
    generators = {'rand', 'randn', 'rande', 'randg', 'randp'};
    for k = 1:numel(generators)
      feval(generators{k}, 'state', [seed; k]);
    end
  else
    rng(seed, 'twister');
  end
end
