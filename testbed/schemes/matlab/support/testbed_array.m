function array = testbed_array(array)
% An array's rows and columns, with its size and its response. Elements count row by row.
  array.size = array.rows * array.columns;
  row = floor((0:array.size - 1).' / array.columns);
  column = mod((0:array.size - 1).', array.columns);
  array.response = @(vertical, horizontal) exp(1i * (row * vertical(:).' + column * horizontal(:).'));
end
