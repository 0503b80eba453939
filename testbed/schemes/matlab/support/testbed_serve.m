function testbed_serve(scratch)
% Obey the worker's orders for as long as it lives. session.py is the other end, and describes the messages.
  [LOAD, SET_UP, TRAIN] = deal(1, 2, 3);
  [READY, FAILED] = deal(0, -2);
  link = testbed_link();
  link.testbed_scratch = scratch;
  first_path = strsplit(path, pathsep);
  home = pwd;
  setups = {};
  shelves = {};
  reply = READY;
  while true
    order = testbed_exchange(scratch, reply);
    reply = READY;
    try
      switch order(1)
        case LOAD
          cd(scratch);
          home = testbed_load(testbed_decode(order, 3), order(2), first_path);
        case SET_UP
          setups{order(2)} = testbed_set_up(link, testbed_decode(order, 3));
        case TRAIN
          if ~strcmp(pwd, home)
            cd(home);
          end
          number = order(3);
          if number > numel(shelves)
            shelves{number} = struct();
          end
          [reply, shelves{number}] = testbed_train(link, setups{order(2)}, shelves{number}, order(4:end));
      end
    catch failure
      reply = [FAILED; testbed_encode({failure.message, {failure.stack.file}, [failure.stack.line]})];
    end
  end
end
