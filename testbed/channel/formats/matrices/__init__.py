"""From the variables of a file to each link's matrices: their axes, direction and shapes."""
