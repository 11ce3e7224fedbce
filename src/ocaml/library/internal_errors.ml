(* Unix's errors, and the system's words for each. A request that fails leaves its error's place in this list. *)

type error =
  | E2BIG | EACCES | EAGAIN | EBADF | EBUSY | ECHILD | EDEADLK | EDOM | EEXIST | EFAULT | EFBIG
  | EINTR | EINVAL | EIO
  | EISDIR | EMFILE | EMLINK | ENAMETOOLONG | ENFILE | ENODEV | ENOENT | ENOEXEC | ENOLCK | ENOMEM
  | ENOSPC | ENOSYS
  | ENOTDIR | ENOTEMPTY | ENOTTY | ENXIO | EPERM | EPIPE | ERANGE | EROFS | ESPIPE | ESRCH | EXDEV
  | EWOULDBLOCK
  | EINPROGRESS | EALREADY | ENOTSOCK | EDESTADDRREQ | EMSGSIZE | EPROTOTYPE | ENOPROTOOPT
  | EPROTONOSUPPORT
  | ESOCKTNOSUPPORT | EOPNOTSUPP | EPFNOSUPPORT | EAFNOSUPPORT | EADDRINUSE | EADDRNOTAVAIL
  | ENETDOWN | ENETUNREACH
  | ENETRESET | ECONNABORTED | ECONNRESET | ENOBUFS | EISCONN | ENOTCONN | ESHUTDOWN | ETOOMANYREFS
  | ETIMEDOUT
  | ECONNREFUSED | EHOSTDOWN | EHOSTUNREACH | ELOOP | EOVERFLOW | EUNKNOWNERR of int

let _messages =
  [
    (E2BIG, "Argument list too long");
    (EACCES, "Permission denied");
    (EAGAIN, "Resource temporarily unavailable");
    (EBADF, "Bad file descriptor");
    (EBUSY, "Device or resource busy");
    (ECHILD, "No child processes");
    (EDEADLK, "Resource deadlock avoided");
    (EDOM, "Numerical argument out of domain");
    (EEXIST, "File exists");
    (EFAULT, "Bad address");
    (EFBIG, "File too large");
    (EINTR, "Interrupted system call");
    (EINVAL, "Invalid argument");
    (EIO, "Input/output error");
    (EISDIR, "Is a directory");
    (EMFILE, "Too many open files");
    (EMLINK, "Too many links");
    (ENAMETOOLONG, "File name too long");
    (ENFILE, "Too many open files in system");
    (ENODEV, "No such device");
    (ENOENT, "No such file or directory");
    (ENOEXEC, "Exec format error");
    (ENOLCK, "No locks available");
    (ENOMEM, "Cannot allocate memory");
    (ENOSPC, "No space left on device");
    (ENOSYS, "Function not implemented");
    (ENOTDIR, "Not a directory");
    (ENOTEMPTY, "Directory not empty");
    (ENOTTY, "Inappropriate ioctl for device");
    (ENXIO, "No such device or address");
    (EPERM, "Operation not permitted");
    (EPIPE, "Broken pipe");
    (ERANGE, "Numerical result out of range");
    (EROFS, "Read-only file system");
    (ESPIPE, "Illegal seek");
    (ESRCH, "No such process");
    (EXDEV, "Invalid cross-device link");
    (EWOULDBLOCK, "Resource temporarily unavailable");
    (EINPROGRESS, "Operation now in progress");
    (EALREADY, "Operation already in progress");
    (ENOTSOCK, "Socket operation on non-socket");
    (EDESTADDRREQ, "Destination address required");
    (EMSGSIZE, "Message too long");
    (EPROTOTYPE, "Protocol wrong type for socket");
    (ENOPROTOOPT, "Protocol not available");
    (EPROTONOSUPPORT, "Protocol not supported");
    (ESOCKTNOSUPPORT, "Socket type not supported");
    (EOPNOTSUPP, "Operation not supported");
    (EPFNOSUPPORT, "Protocol family not supported");
    (EAFNOSUPPORT, "Address family not supported by protocol");
    (EADDRINUSE, "Address already in use");
    (EADDRNOTAVAIL, "Cannot assign requested address");
    (ENETDOWN, "Network is down");
    (ENETUNREACH, "Network is unreachable");
    (ENETRESET, "Network dropped connection on reset");
    (ECONNABORTED, "Software caused connection abort");
    (ECONNRESET, "Connection reset by peer");
    (ENOBUFS, "No buffer space available");
    (EISCONN, "Transport endpoint is already connected");
    (ENOTCONN, "Transport endpoint is not connected");
    (ESHUTDOWN, "Cannot send after transport endpoint shutdown");
    (ETOOMANYREFS, "Too many references: cannot splice");
    (ETIMEDOUT, "Connection timed out");
    (ECONNREFUSED, "Connection refused");
    (EHOSTDOWN, "Host is down");
    (EHOSTUNREACH, "No route to host");
    (ELOOP, "Too many levels of symbolic links");
    (EOVERFLOW, "Value too large for defined data type");
  ]

let error_message = function
  | EUNKNOWNERR code -> "Unknown error " ^ string_of_int code
  | error -> List.assoc error _messages

external _last_code : unit -> int = "last_error"

(* An error that the library finds itself, or that it has held while other requests were made. *)
exception Failed of error

let _of_code code =
  match List.nth_opt _messages code with
  | Some (error, _) -> error
  | None -> EUNKNOWNERR (code - List.length _messages)

let _last () = _of_code (_last_code ())
