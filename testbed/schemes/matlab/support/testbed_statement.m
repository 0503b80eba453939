function statement = testbed_statement(name, words)
% A call of one of the interpreter's compiled functions on some words, as text for evalin.
  statement = ['builtin(''', name, ''''];
  for k = 1:numel(words)
    statement = [statement, ', ''', regexprep(char(words{k}), '''', ''''''), ''''];
  end
  statement = [statement, ')'];
end
