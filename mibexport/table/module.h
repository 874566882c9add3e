#pragma once

#include "mibexport/table/table.h"

namespace bfdx::mib {

struct NotificationType {
  OidList path;  ///< From the module's root.
  std::string_view name;
  std::string_view description;
  std::vector<std::string_view> objects;
};

/// A MIB module, as it is served and as it is written out.
struct Module {
  std::string_view title;      ///< Such as BFD-STD-MIB.
  std::string_view root_name;  ///< In full.
  std::string_view prefix;     ///< Of every other name.
  std::string_view description;
  std::vector<Table> tables;
  std::vector<NotificationType> notifications;
};

struct RootedModule {
  Module module;
  OidList root;
};

/// An object's instance with its value.
struct Binding {
  OidList name;
  Type type = Type::Integer;
  Value value;
};

}  // namespace bfdx::mib
