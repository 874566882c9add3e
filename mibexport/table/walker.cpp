#include "mibexport/table/walker.h"

#include <stdexcept>

namespace bfdx::mib {

Table scalars(OidList path, std::string_view name, std::initializer_list<Column<Scene>> columns) {
  const auto only_row = [](const Scene& scene, Seek& seek) {
    seek.found = {0};
    return seek.admits(seek.found) ? &scene : nullptr;
  };
  return table({std::move(path), name}, only_row, columns);
}

Walker::Walker(Module module, OidList root) : module_{std::move(module)}, root_{std::move(root)} {
  for (const Table& table : module_.tables) {
    for (const Object& object : table.objects) {
      if (!object.read) continue;
      OidList oid = root_;
      oid.insert(oid.end(), table.heading.path.begin(), table.heading.path.end());
      if (!table.holds_scalars()) oid.push_back(1);
      oid.push_back(object.id);
      leaves_.push_back({std::move(oid), &table, &object});
    }
  }
  std::ranges::sort(leaves_, precedes, &Leaf::oid);
}

const Walker::Leaf& Walker::leaf_named(std::string_view name) const {
  const auto leaf = std::ranges::find(leaves_, name, [](const Leaf& each) { return each.object->name; });
  if (leaf == leaves_.end()) throw std::logic_error{"no MIB object is called " + std::string{name}};
  return *leaf;
}

std::vector<Walker::Leaf>::iterator Walker::first_not_before(OidView name) {
  return std::ranges::partition_point(leaves_, [name](const Leaf& leaf) {
    return precedes(leaf.oid, name.first(std::min(name.size(), leaf.oid.size())));
  });
}

Walker::Leaf* Walker::leaf_of(OidView name) {
  const auto leaf = first_not_before(name);
  return leaf != leaves_.end() && starts_with(name, leaf->oid) ? &*leaf : nullptr;
}

Value Walker::get(const Scene& scene, Leaf& leaf, OidView name) {
  const OidView index = name.subspan(leaf.oid.size());
  Seek seek{index, true, leaf.cursor};
  auto value = leaf.object->read(scene, seek);
  return value && same(seek.found, index) ? std::move(*value) : Value{};
}

const Walker::Leaf* Walker::next(const Scene& scene, Oid& name, bool inclusive, Value& value) {
  for (auto leaf = first_not_before(name); leaf != leaves_.end(); ++leaf) {
    Oid index;
    if (starts_with(name, leaf->oid)) index.add(OidView{name}.subspan(leaf->oid.size()));
    for (bool include = inclusive;; include = false) {
      Seek seek{index, include, leaf->cursor};
      auto read = leaf->object->read(scene, seek);
      if (!read) break;
      if (!read->absent()) {
        name.clear().add(leaf->oid).add(seek.found);
        value = std::move(*read);
        return &*leaf;
      }
      index = seek.found;
    }
  }
  return nullptr;
}

}  // namespace bfdx::mib
