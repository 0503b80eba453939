function order = testbed_exchange(scratch, numbers)
% Send a message, and wait for the worker's next. Closing a pipe is what flushes it.
  pipe = fopen([scratch '/replies'], 'w');
  fwrite(pipe, [numel(numbers); numbers], 'double');
  fclose(pipe);
  pipe = fopen([scratch '/orders'], 'r');
  count = fread(pipe, 1, 'double');
  order = fread(pipe, count, 'double');
  fclose(pipe);
end
