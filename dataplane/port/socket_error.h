#pragma once

#include <sys/socket.h>

namespace bfdx {

/// A link that goes down leaves an error on its packet sockets. Until it is read, it ends every poll at once
/// and fails the next send.
inline void clear_socket_error(int socket) {
  int error = 0;
  socklen_t size = sizeof error;
  getsockopt(socket, SOL_SOCKET, SO_ERROR, &error, &size);
}

}  // namespace bfdx
