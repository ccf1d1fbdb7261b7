#include "engine/study/document.h"

#include <fmt/core.h>
#include <toml++/toml.h>

#include <algorithm>
#include <tuple>

namespace twirl {
namespace {

Node convert_toml(const toml::node& source, const Origin& file) {
  Node node{.origin = {file.name, file.line == 0 ? 0 : source.source().begin.line}};
  if (const auto* table = source.as_table()) {
    for (const auto& [key, value] : *table) {
      node.items.push_back(convert_toml(value, file));
      node.items.back().key = key.str();
    }
    std::ranges::sort(node.items, {},
                      [](const Node& item) { return std::tie(item.origin.line, item.key); });
  } else if (const auto* list = source.as_array()) {
    node.type = Node::Type::list;
    node.items.reserve(list->size());
    for (const toml::node& item : *list) node.items.push_back(convert_toml(item, file));
  } else if (const auto* text = source.as_string()) {
    node.type = Node::Type::text;
    node.text = text->get();
    const std::uint32_t breaks = std::ranges::count(node.text, '\n');
    const std::uint32_t last = source.source().end.line;
    if (file.line != 0 && last >= node.origin.line + breaks) node.text_line = last - breaks;
  } else if (const auto* integer = source.as_integer()) {
    node.type = Node::Type::integer;
    node.integer = integer->get();
  } else if (const auto* real = source.as_floating_point()) {
    node.type = Node::Type::real;
    node.real = real->get();
  } else if (const auto* flag = source.as_boolean()) {
    node.type = Node::Type::flag;
    node.integer = flag->get() ? 1 : 0;
  } else {
    node.origin.fail("a study has no use for a date or a time");
  }
  return node;
}

// What the writer of a line that is not TOML most likely did.
std::string_view likely_cause(std::string_view line) {
  if (line.starts_with("```")) return "; remove the lines of ``` that came with the pasted text";
  line = line.substr(0, line.find('#'));
  const std::size_t equals = line.find('=');
  if (equals == std::string_view::npos) {
    return trim(line).starts_with('[') ? ""
                                       : "; write key = value, and a map between \"\"\" and \"\"\"";
  }
  const std::string_view value = trim(line.substr(equals + 1));
  if (value.find('%') != std::string_view::npos) return "; write 70% as 0.7";
  if (has_decimal_comma(value.substr(0, value.find_first_of("[\"'"))) ||
      has_decimal_comma(trim(line.substr(line.rfind('=') + 1)).substr(0, 3))) {
    return "; a number takes a decimal point, not a decimal comma, and no comma between thousands; "
           "a list goes in brackets";
  }
  if (value.find(';') != std::string_view::npos)
    return "; commas separate a list, and # starts a comment";
  const bool has_word =
      std::ranges::any_of(lower_case(value), [](char c) { return c >= 'a' && c <= 'z'; });
  if (has_word && value.find_first_of("\"'{") == std::string_view::npos && value != "true" &&
      value != "false") {
    return "; text goes in double quotes";
  }
  return "";
}

std::string spell_text(std::string_view text, bool multi_line) {
  std::string spelled = multi_line ? "\"\"\"\n" : "\"";
  for (const char letter : text) {
    const auto code = static_cast<unsigned char>(letter);
    if (letter == '"' || letter == '\\') spelled += '\\';
    if ((code < 0x20 || code == 0x7F) && !(multi_line && letter == '\n')) {
      spelled += fmt::format("\\u{:04X}", code);
    } else {
      spelled += letter;
    }
  }
  return spelled + (multi_line ? "\"\"\"" : "\"");
}

std::string spell_key(const std::string& key) {
  constexpr std::string_view kBare = "abcdefghijklmnopqrstuvwxyz0123456789_-";
  const bool bare = !key.empty() && lower_case(key).find_first_not_of(kBare) == std::string::npos;
  return bare ? key : spell_text(key, false);
}

}  // namespace

const Node* Node::find(std::string_view name) const {
  const auto found = std::ranges::find(items, name, &Node::key);
  return found == items.end() ? nullptr : &*found;
}

Node node_of(bool flag) { return {.type = Node::Type::flag, .integer = flag ? 1 : 0}; }
Node node_of(double real) { return {.type = Node::Type::real, .real = real}; }
Node node_of(std::string_view text) {
  return {.type = Node::Type::text, .text = std::string(text)};
}
Node list_of(std::vector<Node> items) {
  return {.type = Node::Type::list, .items = std::move(items)};
}

Node table_of(KeyValues entries) {
  Node table;
  table.items.reserve(entries.size());
  for (auto& entry : entries) {
    entry.second.key = std::move(entry.first);
    table.items.push_back(std::move(entry.second));
  }
  return table;
}

Node parse_toml(std::string_view text, const Origin& origin) {
  try {
    return convert_toml(toml::parse(text), origin);
  } catch (const toml::parse_error& error) {
    const std::uint32_t number = error.source().begin.line;
    Lines lines(text, *origin.name);
    while (lines.next() && lines.number() < number) {
    }
    const std::string_view line = lines.number() == number ? lines.line() : "";
    std::string_view description = error.description();
    if (const std::size_t colon = description.find(": "); colon != std::string_view::npos) {
      description.remove_prefix(colon + 2);  // "Error while parsing ...: "
    }
    const Origin fault{origin.name, origin.line == 0 ? 0 : number};
    if (line.empty()) fault.fail("not valid TOML: " + std::string(description));
    fault.fail(fmt::format("{} is not valid TOML ({}){}", in_quotes(line), description,
                           likely_cause(line)));
  }
}

std::string spell(const Node& value) {
  switch (value.type) {
    case Node::Type::text:
      return spell_text(value.text, false);
    case Node::Type::integer:
      return std::to_string(value.integer);
    case Node::Type::flag:
      return value.integer != 0 ? "true" : "false";
    case Node::Type::real: {
      const std::string digits = fmt::format("{}", value.real);
      return digits.find_first_of(".en") == std::string::npos ? digits + ".0" : digits;
    }
    case Node::Type::list:
    case Node::Type::table:
      break;
  }
  const bool table = value.type == Node::Type::table;
  std::vector<std::string> items;
  items.reserve(value.items.size());
  for (const Node& item : value.items) {
    items.push_back((table ? spell_key(item.key) + " = " : "") + spell(item));
  }
  return (table ? "{ " : "[") + join(items, ", ") + (table ? " }" : "]");
}

std::string write_toml(const Node& root) {
  std::string text;
  for (const Node& section : root.items) {
    text += fmt::format("{}[{}]\n", text.empty() ? "" : "\n", spell_key(section.key));
    for (const Node& item : section.items) {
      const bool multi_line = item.text.find('\n') != std::string::npos;
      text += fmt::format("{} = {}\n", spell_key(item.key),
                          multi_line ? spell_text(item.text, true) : spell(item));
    }
  }
  return text;
}

}  // namespace twirl
