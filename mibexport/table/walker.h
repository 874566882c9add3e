#pragma once

#include "mibexport/table/module.h"

namespace bfdx::mib {

/// Answers GET and GETNEXT for a module under a root.
class Walker {
 public:
  /// An accessible object.
  struct Leaf {
    OidList oid;
    const Table* table = nullptr;
    const Object* object = nullptr;
    std::size_t cursor = 0;
  };

  Walker(Module module, OidList root);
  Walker(const Walker&) = delete;
  Walker& operator=(const Walker&) = delete;

  const Module& module() const { return module_; }
  const OidList& root() const { return root_; }
  const Leaf& leaf_named(std::string_view name) const;

  /// The object of which `name` would be an instance, or null.
  Leaf* leaf_of(OidView name);
  static Value get(const Scene& scene, Leaf& leaf, OidView name);
  /// Moves `name` to the next instance that has a value. Null, with `name` unchanged, at the module's end.
  const Leaf* next(const Scene& scene, Oid& name, bool inclusive, Value& value);

 private:
  std::vector<Leaf>::iterator first_not_before(OidView name);

  Module module_;
  OidList root_;
  std::vector<Leaf> leaves_;  ///< In OID order.
};

}  // namespace bfdx::mib
