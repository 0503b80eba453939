function order = testbed_exchange(scratch, reply)
% Send a reply, and wait for the worker's next order. mailbox.py describes the two files.
  SHORTEST_NAP = 2e-4;
  LONGEST_NAP = 5e-3;
  NAP_SHARE = 0.25;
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
  waited = 0;
  nap = SHORTEST_NAP;
  while 1
    if nap < LONGEST_NAP && nap < NAP_SHARE * waited
      nap = NAP_SHARE * waited;
    end
    builtin('pause', nap);
    waited = waited + nap;
    file = fopen(orders, 'r');
    head = fread(file, 2, 'double');
    if head(1) == number
      break
    end
    fclose(file);
  end
  order = fread(file, head(2), 'double');
  fclose(file);
end
