function testbed_serve(scratch)
% Obey the worker's orders for as long as it lives. session.py is the other end, and describes the messages.
  LOAD = 1;
  SET_UP = 2;
  TRAIN = 3;
  READY = 0;
  FAILED = -2;
  link = testbed_link();
  link.testbed_scratch = scratch;
  first = first_state(scratch);
  home = [];
  setups = {};
  shelves = {};
  reply = READY;
  while 1
    order = testbed_exchange(scratch, reply);
    reply = READY;
    try
      switch order(1)
        case LOAD
          order = testbed_decode(order, 2);
          testbed_tidy(first, order);
          home = testbed_load(first, home, order);
        case SET_UP
          setups{order(2)} = testbed_set_up(link, testbed_decode(order, 3));
        case TRAIN
          home = testbed_go_home(first, home);
          setup = setups{order(2)};
          if setup.has_persistent || home.reaches_out
            builtin('clear', 'functions');
          end
          number = order(3);
          if number > numel(shelves)
            shelves{number} = struct();
          end
          [reply, shelves{number}] = testbed_train(link, setup, shelves{number}, order(4:end));
      end
    catch failure
      reply = [FAILED; testbed_encode({failure.message, {failure.stack.file}, [failure.stack.line]})];
    end
  end
end

function first = first_state(scratch)
% Complete the interpreter's state, and note it: each scheme starts from this one.
  builtin('pause', 'on');
  warning('off', 'MATLAB:dispatcher:nameConflict');
  addpath([scratch '/stand_ins']);
  % Octave 10 keeps the private functions of a folder that it leaves, until it enters another that has a private folder.
  mkdir([scratch '/private']);
  first.folder = scratch;
  first.path = path();
  first.folders = regexp(first.path, pathsep(), 'split');
  first.warnings = warning();
  if ~exist('OCTAVE_VERSION', 'builtin')
    first.appdata = fieldnames(getappdata(0));
  end
end
