#include <fmt/core.h>

#include <memory>

#include "engine/cli/command.h"
#include "engine/cli/progress.h"
#include "engine/cli/summary.h"
#include "engine/results/merge.h"

namespace twirl::cli {
namespace {

struct MergeArguments {
  std::vector<std::string> parts;
  std::string output;
  bool force = false;
};

int merge_parts(const MergeArguments& arguments) {
  const Outcome outcome = merge_shards({arguments.parts.begin(), arguments.parts.end()},
                                       arguments.output, arguments.force, tell_user);
  tell_user(
      fmt::format("wrote {} from {}", arguments.output, counted(arguments.parts.size(), "part")));
  fmt::print("{}", summary_table(outcome));
  return kDone;
}

Command merge_command() {
  const auto arguments = std::make_shared<MergeArguments>();
  return {
      .position = 65,
      .name = "merge",
      .summary = "Join the outputs of `run --shard` into one result file",
      .example = "twirl merge part-*.h5 -o paper.h5",
      .options =
          {
              {"PART", "Every shard's result file, in any order", &arguments->parts, true},
              {"-o,--output", "The result file", &arguments->output, true},
              {"--force", "Replace an existing output", &arguments->force},
          },
      .action = [arguments] { return merge_parts(*arguments); },
  };
}

const Registration kMergeRegistration(merge_command);

}  // namespace
}  // namespace twirl::cli
