function coefficients = testbed_quantise(phases, bits)
% The coefficients of the levels nearest to phases in radians, as phy/patterns.py gives them.
  if ~isreal(phases)
    error('testbed:link', 'link.quantise takes real phases in radians: give it angle(x) for coefficients x');
  end
  phases = double(phases);
  if isempty(bits)
    coefficients = exp(1i * phases);
    return
  end
  count = 2^bits;
  levels = 2 * pi() * mod(floor(phases * (count / (2 * pi())) + 0.5), count) / count;
  along = cos(levels);
  across = sin(levels);
  coefficients = along .* (abs(along) >= 1e-15) + 1i * (across .* (abs(across) >= 1e-15));
end
