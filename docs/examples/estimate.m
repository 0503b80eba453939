function Hhat = estimate(Y, Phi)
% Least squares for Y = H * Phi + noise, where Phi has a column for each pattern.
  Hhat = Y * pinv(Phi);
end
