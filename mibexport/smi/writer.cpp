#include "mibexport/smi/writer.h"

#include <fmt/format.h>

#include <map>
#include <ranges>
#include <set>

namespace bfdx::mib {
namespace {

constexpr std::string_view kRevision = "202612210000Z";
constexpr std::size_t kEnterprisesLength = 6;
constexpr std::size_t kTextWidth = 68;

using Names = std::vector<std::string>;

std::vector<std::string_view> words_of(std::string_view text) {
  std::vector<std::string_view> words;
  for (const auto word : std::views::split(text, ' ')) words.emplace_back(word.begin(), word.end());
  return words;
}

std::string description_clause(std::string_view text) {
  Names lines{""};
  for (const std::string_view word : words_of(text)) {
    if (lines.back().size() + word.size() >= kTextWidth) lines.emplace_back();
    lines.back().append(lines.back().empty() ? "" : " ").append(word);
  }
  return fmt::format("    DESCRIPTION\n        \"{}\"\n", fmt::join(lines, "\n         "));
}

std::string list_of(const Names& names) {
  return fmt::format("{{\n        {}\n    }}", fmt::join(names, ",\n        "));
}

std::string refinement_of(const Syntax& syntax) {
  if (syntax.name == "INTEGER") {
    Names labels;
    for (const std::string_view label : words_of(syntax.labels)) {
      labels.push_back(fmt::format("{}({})", label, syntax.min + std::ssize(labels)));
    }
    return " " + list_of(labels);
  }
  if (!syntax.narrowed) return "";
  const auto range =
      syntax.min == syntax.max ? fmt::to_string(syntax.min) : fmt::format("{}..{}", syntax.min, syntax.max);
  return syntax.type == Type::OctetString ? " (SIZE (" + range + "))" : " (" + range + ")";
}

bool is_convention(const Syntax& syntax) { return !syntax.from.empty() && syntax.from != "SNMPv2-SMI"; }

std::string convention_of(const Syntax& syntax) {
  Syntax base = syntax.type == Type::OctetString ? kOctets
                : syntax.type == Type::TimeStamp ? kTimeTicks
                : syntax.type == Type::Unsigned  ? kUnsigned
                : syntax.labels.empty()          ? kInteger
                                                 : enumeration(syntax.min, syntax.labels);
  const auto hint = syntax.hint.empty() ? "" : fmt::format("    DISPLAY-HINT \"{}\"\n", syntax.hint);
  return fmt::format("{} ::= TEXTUAL-CONVENTION\n{}    STATUS current\n{}    SYNTAX {}{}\n\n", syntax.name,
                     hint, description_clause(fmt::format("See {}.", syntax.from)), base.name,
                     refinement_of(base));
}

/// The definitions under one module's root.
class Body {
 public:
  explicit Body(const Module& module) : module_{module} {
    for (const Table& table : module.tables) {
      if (table.holds_scalars()) {
        write_scalars(table);
      } else {
        write_table(table);
      }
    }
    for (const NotificationType& notification : module.notifications) write(notification);
  }

  std::string text;
  Names accessible;
  Names notifications;
  std::map<std::string_view, Syntax> syntaxes;

 private:
  std::string full(std::string_view name) const { return fmt::format("{}{}", module_.prefix, name); }

  template <typename List>
  Names full_names(const List& names) const {
    Names all;
    for (const std::string_view name : names) all.push_back(full(name));
    return all;
  }

  /// The name of the node at `path`, which is defined now if it is new.
  std::string node(OidView path, std::string_view name = {}) {
    if (path.empty()) return std::string{module_.root_name};
    const OidList key{path.begin(), path.end()};
    if (const auto known = nodes_.find(key); known != nodes_.end()) return known->second;
    const std::string place = place_of(path);
    const bool top = path.size() == 1 && path[0] <= 1;
    const std::string own = full(!name.empty() ? std::string{name}
                                 : top         ? (path[0] == 0 ? "Notifications" : "Objects")
                                               : fmt::format("Node{}", fmt::join(path, "x")));
    text += fmt::format("{} OBJECT IDENTIFIER ::= {}\n\n", own, place);
    return nodes_[key] = own;
  }

  std::string place_of(OidView path) {
    return fmt::format("{{ {} {} }}", node(path.first(path.size() - 1)), path.back());
  }

  void write(const Object& object, const std::string& parent, std::string_view writable) {
    const Syntax& syntax = object.syntax;
    syntaxes.emplace(syntax.name, syntax);
    if (object.read) accessible.push_back(full(object.name));
    const auto units = syntax.units.empty() ? "" : fmt::format("    UNITS \"{}\"\n", syntax.units);
    const std::string_view access = !object.read            ? "not-accessible"
                                    : object.set == nullptr ? "read-only"
                                                            : writable;
    text += fmt::format(
        "{} OBJECT-TYPE\n    SYNTAX {}{}\n{}    MAX-ACCESS {}\n    STATUS current\n{}    ::= {{ {} {} }}\n\n",
        full(object.name), syntax.name, refinement_of(syntax), units, access,
        description_clause(object.description), parent, object.id);
  }

  void write_scalars(const Table& table) {
    const std::string parent = node(table.heading.path, table.heading.name);
    for (const Object& object : table.objects) write(object, parent, "read-write");
  }

  void write_table(const Table& table) {
    const Heading& heading = table.heading;
    const std::string name = full(heading.name);
    std::string type = name + "Entry";
    type[0] = static_cast<char>(std::toupper(type[0]));
    const std::string place = place_of(heading.path);
    constexpr std::string_view kHidden = "    MAX-ACCESS not-accessible\n    STATUS current\n";
    text += fmt::format("{}Table OBJECT-TYPE\n    SYNTAX SEQUENCE OF {}\n{}{}    ::= {}\n\n", name, type,
                        kHidden, description_clause(heading.description), place);
    text += fmt::format(
        "{0}Entry OBJECT-TYPE\n    SYNTAX {1}\n{2}{3}    INDEX {4}\n    ::= {{ {0}Table 1 }}\n\n", name, type,
        kHidden, description_clause("A row of " + name + "Table."), list_of(full_names(heading.index)));
    Names members;
    for (const Object& object : table.objects)
      members.push_back(fmt::format("{} {}", full(object.name), object.syntax.name));
    text += fmt::format("{} ::= SEQUENCE {}\n\n", type, list_of(members));
    const bool creates_rows = std::ranges::any_of(
        table.objects, [](const Object& object) { return object.syntax.name == kRowStatus.name; });
    for (const Object& object : table.objects)
      write(object, name + "Entry", creates_rows ? "read-create" : "read-write");
  }

  void write(const NotificationType& notification) {
    const OidView path = notification.path;
    node(path.first(path.size() - 1), "Notifications");
    notifications.push_back(full(notification.name));
    text += fmt::format("{} NOTIFICATION-TYPE\n    OBJECTS {}\n    STATUS current\n{}    ::= {}\n\n",
                        notifications.back(), list_of(full_names(notification.objects)),
                        description_clause(notification.description), place_of(path));
  }

  const Module& module_;
  std::map<OidList, std::string> nodes_;
};

std::string imports_of(const Body& body) {
  std::map<std::string_view, std::set<std::string_view>> imports{
      {"SNMPv2-SMI", {"MODULE-IDENTITY", "OBJECT-TYPE", "NOTIFICATION-TYPE", "enterprises"}},
      {"SNMPv2-CONF", {"MODULE-COMPLIANCE", "OBJECT-GROUP", "NOTIFICATION-GROUP"}}};
  for (const auto& [name, syntax] : body.syntaxes) {
    if (!syntax.from.empty()) imports[syntax.from].insert(name);
  }
  std::string text = "IMPORTS";
  for (const auto& [module, names] : imports) {
    text += fmt::format("\n    {}\n        FROM {}", fmt::join(names, ",\n    "), module);
  }
  return text + ";\n\n";
}

std::string conformance_of(const Module& module, const Body& body) {
  SubId branch = 2;
  for (const Table& table : module.tables) branch = std::max(branch, table.heading.path.front() + 1);
  return fmt::format(
      "{0}Conformance OBJECT IDENTIFIER ::= {{ {1} {2} }}\n\n"
      "{0}ObjectGroup OBJECT-GROUP\n    OBJECTS {3}\n    STATUS current\n{4}    ::= {{ {0}Conformance 1 "
      "}}\n\n"
      "{0}NotificationGroup NOTIFICATION-GROUP\n    NOTIFICATIONS {5}\n    STATUS current\n{6}    ::= {{ "
      "{0}Conformance 2 }}\n\n"
      "{0}Compliance MODULE-COMPLIANCE\n    STATUS current\n{7}    MODULE\n"
      "        MANDATORY-GROUPS {{ {0}ObjectGroup, {0}NotificationGroup }}\n    ::= {{ {0}Conformance 3 "
      "}}\n\n",
      module.prefix, module.root_name, branch, list_of(body.accessible), description_clause("Every object."),
      list_of(body.notifications), description_clause("Every notification."),
      description_clause("What bfdx serves."));
}

constexpr std::string_view kNotice =
    "-- Written by bfdx-mibgen from the column tables in mibexport/: edit those.\n\n";

}  // namespace

std::string write_module(const RootedModule& rooted) {
  const Module& module = rooted.module;
  const Body body{module};
  const std::string identity = fmt::format(
      "{0} MODULE-IDENTITY\n    LAST-UPDATED \"{1}\"\n    ORGANIZATION \"The bfdx project\"\n"
      "    CONTACT-INFO \"See the README of bfdx.\"\n{2}    REVISION \"{1}\"\n{3}    ::= {{ enterprises {4} "
      "}}\n\n",
      module.root_name, kRevision, description_clause(module.description),
      description_clause("The first version."),
      fmt::join(OidView{rooted.root}.subspan(kEnterprisesLength), " "));
  return fmt::format("{}{} DEFINITIONS ::= BEGIN\n\n{}{}{}{}END\n", kNotice, module.title, imports_of(body),
                     identity, body.text, conformance_of(module, body));
}

std::string write_names(std::span<const RootedModule> modules) {
  std::map<std::string_view, Syntax> syntaxes;
  std::string definitions;
  for (const auto& [module, root] : modules) {
    Body body{module};
    syntaxes.merge(body.syntaxes);
    definitions += fmt::format("{} OBJECT IDENTIFIER ::= {{ iso {} }}\n\n{}", module.root_name,
                               fmt::join(OidView{root}.subspan(1), " "), body.text);
  }
  std::string conventions;
  for (const auto& [name, syntax] : syntaxes) {
    if (is_convention(syntax)) conventions += convention_of(syntax);
  }
  return fmt::format("{}BFDX-NAMES DEFINITIONS ::= BEGIN\n\n{}{}END\n", kNotice, conventions, definitions);
}

}  // namespace bfdx::mib
