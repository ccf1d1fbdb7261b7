#include "engine/world/model_file.h"

#include "engine/world/companions.h"

namespace twirl {

World read_model(Files& files, const std::string& name, const ModelOptions& options,
                 std::vector<std::string>& warnings) {
  if (format_of(name) != FileFormat::drn) return read_prism(files, name, options, warnings);
  warn_of_unused_files(files, name, {}, options, warnings);
  return read_drn(files.bytes(name), name, options, warnings);
}

}  // namespace twirl
