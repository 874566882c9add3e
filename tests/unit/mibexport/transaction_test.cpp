#include "mibexport/bfd/transaction.h"

#include "tests/unit/mibexport/scene_fixture.h"

namespace bfdx::mib {
namespace {

/// What the system tests cannot make happen: a failure after the checks, and an undo.
class TransactionTest : public SceneTest, Editor {
 protected:
  void set(std::string_view name, SessionIndex index, Value value) {
    const Walker::Leaf& leaf = walker_.leaf_named(name);
    ASSERT_EQ(transaction_.add(position_++, *leaf.table, *leaf.object, Oid{index}, std::move(value)),
              std::nullopt);
  }

  Walker walker_{bfd_standard_module(), {9}};
  Transaction transaction_{switches_, sessions_, this};
  std::optional<Refusal> refusal_;
  std::vector<Changes> applied_;

 private:
  ManagedRows restored() const override { return {}; }
  std::optional<Refusal> check(const Changes& /*changes*/) override { return std::nullopt; }
  std::optional<Refusal> apply(const Changes& changes) override {
    applied_.push_back(changes);
    return refusal_;
  }

  int position_ = 0;
};

TEST_F(TransactionTest, UndoAsksForTheReverse) {
  set("AdminStatus", 0, AdminStatus::AdminDown);
  set("SessRowStatus", 4, RowStatus::CreateAndWait);
  ASSERT_FALSE(transaction_.plan(scene().listing, {}));
  ASSERT_FALSE(transaction_.apply());
  EXPECT_EQ(switches_.admin_status, AdminStatus::AdminDown);
  EXPECT_TRUE(sessions_.inactive().contains(4));

  EXPECT_TRUE(transaction_.undo());
  EXPECT_EQ(switches_.admin_status, AdminStatus::Enabled);
  EXPECT_TRUE(sessions_.inactive().empty());
  EXPECT_EQ(applied_.at(1).shut_all, false);
  EXPECT_FALSE(applied_.at(1).rows.at(4));
}

TEST_F(TransactionTest, AFailedCommitNamesItsRowAndChangesNothing) {
  set("NotificationsEnable", 0, true);
  set("SessDetectMult", 4, 5);
  set("SessRowStatus", 4, RowStatus::CreateAndWait);
  refusal_ = {SetError::InconsistentValue, 4};
  ASSERT_FALSE(transaction_.plan(scene().listing, {}));
  const auto failure = transaction_.apply();
  ASSERT_TRUE(failure);
  EXPECT_EQ(failure->error, SetError::CommitFailed);
  EXPECT_EQ(failure->position, 2);
  EXPECT_TRUE(transaction_.undo());
  EXPECT_EQ(applied_.size(), 1U);
  EXPECT_FALSE(switches_.notify[ModuleId::Bfd]);
  EXPECT_TRUE(sessions_.inactive().empty());
}

TEST_F(TransactionTest, InactiveRowsAreLimited) {
  for (SessionIndex index = 1; index <= Transaction::kMaxInactiveRows + 1; ++index)
    set("SessRowStatus", index, RowStatus::CreateAndWait);
  const auto failure = transaction_.plan(scene().listing, {});
  ASSERT_TRUE(failure);
  EXPECT_EQ(failure->error, SetError::ResourceUnavailable);
  EXPECT_EQ(failure->position, Transaction::kMaxInactiveRows);
}

TEST_F(TransactionTest, AnInactiveRowIsStaleFiveMinutesAfterItsLastChange) {
  set("SessRowStatus", 4, RowStatus::CreateAndWait);
  ASSERT_FALSE(transaction_.plan(scene().listing, Instant{1h}));
  ASSERT_FALSE(transaction_.apply());
  EXPECT_TRUE(sessions_.removal_of_stale(Instant{1h + 299s}).empty());
  sessions_.apply(sessions_.removal_of_stale(Instant{1h + 300s}));
  EXPECT_TRUE(sessions_.inactive().empty());
}

}  // namespace
}  // namespace bfdx::mib
