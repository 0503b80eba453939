function testbed_serve(scratch)
% Obey the worker's orders for as long as it lives. session.py is the other end.
  link = testbed_link();
  link.testbed_scratch = scratch;
  first_path = strsplit(path, pathsep);
  home = pwd;
  shelves = {};
  reply = {'ready'};
  while true
    order = testbed_exchange(scratch, testbed_encode(reply));
    reply = {'ready'};
    try
      switch order{1}
        case 'load'
          cd(scratch);
          home = testbed_load(order{2}, order{3}, first_path);
        case 'radio'
          members = testbed_members(link, order{2});
        case 'train'
          if ~strcmp(pwd, home)
            cd(home);
          end
          for member = members
            link.(member{1}) = member{2};
          end
          number = order{2};
          if number > numel(shelves)
            shelves{number} = struct();
          end
          [reply, shelves{number}] = testbed_train(link, shelves{number}, order{3:end});
      end
    catch failure
      reply = {'error', failure.message, {failure.stack.file}, [failure.stack.line]};
    end
  end
end
