function order = testbed_exchange(scratch, reply)
% Send a reply, and wait for the worker's next order. mailbox.py describes the two files, and interpreter.py
% the naps.
  SHORTEST_NAP = 2e-4;
  LONGEST_NAP = 5e-3;
  NAP_SHARE = 0.25;
  FIRST_SHARE = 0.8;
  % How long the worker last took after a result, and after a call.
  persistent last_waits
  if isempty(last_waits)
    last_waits = [0, 0];
  end
  orders = [scratch '/orders'];
  file = fopen(orders, 'r');
  number = fread(file, 1, 'double') + 1;
  fclose(file);

  file = fopen([scratch '/replies'], 'r+');
  fseek(file, 8, 'bof');
  fwrite(file, [numel(reply); reply], 'double');
  fseek(file, 0, 'bof');
  fwrite(file, number, 'double');
  fclose(file);

  % The file is opened for each look, since an open one would be read from its buffer.
  kind = 1 + (reply(1) > 0);
  nap = min(max(FIRST_SHARE * last_waits(kind), SHORTEST_NAP), LONGEST_NAP);
  waited = 0;
  while 1
    builtin('pause', nap);
    waited = waited + nap;
    file = fopen(orders, 'r');
    head = fread(file, 2, 'double');
    if head(1) == number
      break
    end
    fclose(file);
    nap = min(max(NAP_SHARE * waited, SHORTEST_NAP), LONGEST_NAP);
  end
  order = fread(file, head(2), 'double');
  fclose(file);
  last_waits(kind) = waited;
end
