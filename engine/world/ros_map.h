// The occupancy maps of ROS's map_server: a YAML file that names an image.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "engine/world/files.h"
#include "engine/world/grid.h"

namespace twirl {

// In metres, in the map's frame. Unless the map is turned, x runs to the right and y upwards.
struct Point {
  double x = 0;
  double y = 0;
};

struct MapFrame {
  Point origin;          // the bottom left corner
  double yaw = 0;        // about that corner, anticlockwise, in radians
  double cell_size = 0;  // a cell's side
};

// A map that knows where its cells lie. Row 0 is at the image's top.
struct RosMap : GridMap {
  std::optional<MapFrame> frame;
  std::string frame_fault;  // why there is no frame; an error only if metres are used

  // The free cell at a point. Throws InputError if it is off the map or blocked.
  Cell cell_at(Point point) const;

  // The free cells whose centres lie in a box, in row-major order. A box too small to hold a centre
  // stands for the cell under its middle. Throws InputError if that leaves none.
  std::vector<Cell> free_cells_in(Point corner, Point opposite) const;

  // Cells of `cell_size` metres, laid out from the origin and free only if every pixel that they
  // touch is. Strips too narrow for a cell are left off the top and the right.
  RosMap coarsened(double cell_size) const;
};

// Without `cell_size`, each pixel is a cell. Only those that ROS calls free are free: unknown and
// partly occupied ones block.
RosMap read_ros_map(Files& files, const std::string& name, std::vector<std::string>& warnings,
                    std::optional<double> cell_size = {});

}  // namespace twirl
