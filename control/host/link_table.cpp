#include "control/host/link_table.h"

namespace bfdx {
namespace {

/// A newer device may have taken the key.
void erase_own(auto& map, const auto& key, IfIndex index) {
  if (const auto found = map.find(key); found != map.end() && found->second == index) map.erase(found);
}

}  // namespace

bool LinkTable::set(const Link& link) {
  if (const Link* known = find(link.index); known != nullptr && *known == link) return false;
  erase(link.index);
  links_[link.index] = link;
  names_[link.name] = link.index;
  if (link.kind == LinkKind::Vlan) vlans_[{link.parent, link.tag}] = link.index;
  if (link.master != 0) members_.emplace(link.master, link.index);
  vrfs_ += link.kind == LinkKind::Vrf ? 1 : 0;
  return true;
}

bool LinkTable::erase(IfIndex index) {
  const auto node = links_.extract(index);
  if (!node) return false;
  const Link& link = node.mapped();
  erase_own(names_, link.name, index);
  erase_own(vlans_, std::pair{link.parent, link.tag}, index);
  members_.erase({link.master, index});
  vrfs_ -= link.kind == LinkKind::Vrf ? 1 : 0;
  return true;
}

const Link* LinkTable::find(IfIndex index) const {
  const auto found = links_.find(index);
  return found == links_.end() ? nullptr : &found->second;
}

const Link* LinkTable::named(const InterfaceName& name) const {
  const auto found = names_.find(name);
  return found == names_.end() ? nullptr : find(found->second);
}

const Link* LinkTable::vlan_on(IfIndex parent, VlanTag tag) const {
  const auto found = vlans_.find({parent, tag});
  return found == vlans_.end() ? nullptr : find(found->second);
}

const Link* LinkTable::master_of(const Link& link) const {
  const Link* master = link.master == 0 ? nullptr : find(link.master);
  return master != nullptr && master->has_members() ? master : nullptr;
}

IfIndex LinkTable::vrf_of(const Link& link) const {
  if (link.kind == LinkKind::Vrf) return link.index;
  const Link* master = link.master == 0 ? nullptr : find(link.master);
  return master != nullptr && master->kind == LinkKind::Vrf ? master->index : 0;
}

std::optional<IfIndex> LinkTable::vrf_named(const InterfaceName& name) const {
  if (name.empty() || name == kDefaultVrf) return 0;
  const Link* link = named(name);
  return link != nullptr && link->kind == LinkKind::Vrf ? std::optional{link->index} : std::nullopt;
}

InterfaceName LinkTable::name_of_vrf(IfIndex vrf) const {
  const Link* link = vrf == 0 ? nullptr : find(vrf);
  return link == nullptr ? kDefaultVrf : link->name;
}

std::vector<const Link*> LinkTable::beneath(const Link& link) const {
  std::vector<const Link*> lower;
  if (const Link* parent = find(link.parent)) lower.push_back(parent);
  if (!link.has_members()) return lower;
  for (auto each = members_.lower_bound({link.index, 0}); each != members_.end() && each->first == link.index;
       ++each)
    lower.push_back(find(each->second));
  return lower;
}

}  // namespace bfdx
