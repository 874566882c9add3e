#pragma once

#include "control/base/value.h"

/// The daemon's replies, for people.
namespace bfdx::cli {

std::string view_sessions(const Value& sessions);
std::string view_session(const Value& session);
std::string view_strangers(const Value& strangers);
std::string view_change(const Value& change);
std::string view_summary(const Value& summary);
/// A frame of `top` in at most `rows` lines. Rates are since `before`, or since the start if that is null.
std::string view_top(const Value& now, const Value& before, std::size_t rows);
std::string view_ports(const Value& ports);
std::string view_workers(const Value& workers);
/// Of add, set and delete: each value before and after.
std::string view_edit(std::string_view verb, const Value& result);
/// For standard error: a line for each value of an edit that another owner overrules.
std::string view_overruled(const Value& result);
std::string view_file_edit(std::string_view verb, const Value& result);
std::string view_cleared(const Value& result);
std::string view_reload(const Value& result);
std::string view_daemon(const Value& daemon);
std::string view_consumers(const Value& consumers);

/// By a JSON field, descending if its name starts with '-'. Throws InputError for an unknown field.
void sort_sessions(Value& sessions, std::string_view field);
/// The longest receive gap in percent of the detection time, or -1 unless the session is Up.
std::int64_t gap_percent(const Value& session);

}  // namespace bfdx::cli
