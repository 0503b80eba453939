function result = my_ls(link)
% Least squares under DFT patterns.
% @option repeats = 1 in [1, 100]   % How often each pattern is sounded.
  K = link.L + 1;
  Phi = link.quantise(-2 * pi * (0:K - 1).' * (0:K - 1) / K);   % row 1, all ones, stands for the direct link
  Phi = repmat(Phi, 1, link.options.repeats);
  Y = link.periods(Phi(2:end, :));                              % N x M x Q
  Hhat = estimate(reshape(Y, link.N * link.M, []), Phi);        % NM x K
  Hhat = reshape(Hhat, link.N, link.M, K);
  result.direct = Hhat(:, :, 1);
  result.cascade = Hhat(:, :, 2:end);
end
