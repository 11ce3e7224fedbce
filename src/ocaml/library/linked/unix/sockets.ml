(* Sockets. *)

type socket_domain = PF_UNIX | PF_INET | PF_INET6
type socket_type = SOCK_STREAM | SOCK_DGRAM | SOCK_RAW | SOCK_SEQPACKET
type sockaddr = ADDR_UNIX of string | ADDR_INET of string * int
type shutdown_command = SHUTDOWN_RECEIVE | SHUTDOWN_SEND | SHUTDOWN_ALL
type msg_flag = MSG_OOB | MSG_DONTROUTE | MSG_PEEK

type socket_bool_option =
  | SO_DEBUG | SO_BROADCAST | SO_REUSEADDR | SO_KEEPALIVE | SO_DONTROUTE | SO_OOBINLINE
  | SO_ACCEPTCONN | TCP_NODELAY | IPV6_ONLY | SO_REUSEPORT

type socket_int_option = SO_SNDBUF | SO_RCVBUF | SO_ERROR | SO_TYPE | SO_RCVLOWAT | SO_SNDLOWAT
type socket_optint_option = SO_LINGER
type socket_float_option = SO_RCVTIMEO | SO_SNDTIMEO

external _address_text : string -> string = "address_text"
external _address_bytes : string -> string = "address_bytes"

(* As in OCaml, an address is its 4 or 16 bytes. *)
let inet_addr_any = "\000\000\000\000"
let inet_addr_loopback = "\127\000\000\001"
let inet6_addr_any = _repeat 16 '\000'
let inet6_addr_loopback = _repeat 15 '\000' ^ "\001"
let is_inet6_addr address = _length address = 16
let string_of_inet_addr = _address_text
let inet_addr_of_string text =
  match _address_bytes text with "" -> failwith "inet_addr_of_string" | address -> address

let domain_of_sockaddr = function
  | ADDR_UNIX _ -> PF_UNIX
  | ADDR_INET (host, _) -> if is_inet6_addr host then PF_INET6 else PF_INET

let _byte code = _repeat 1 (_char (code land 255))
let _code text index = int_of_char (_get text index)
let _rest text start = _sub text start (_length text - start)

(* Requests have addresses and messages as sockets.rs describes them. *)
let _written name = function
  | ADDR_UNIX path when _length path >= 108 -> _fail ENAMETOOLONG name path
  | ADDR_UNIX path -> "u" ^ path
  | ADDR_INET (host, port) -> "i" ^ _byte (port lsr 8) ^ _byte port ^ host

let _address text =
  if _get text 0 = 'u' then ADDR_UNIX (_rest text 1)
  else ADDR_INET (_rest text 3, (_code text 1 * 256) + _code text 2)

let _make_socket name call domain kind protocol =
  let kind = _numbers [ Printexc._rank domain; Printexc._rank kind; protocol ] in
  _failing name "" (fun () -> _system call kind 0)

let socket ?cloexec:_ domain kind protocol =
  _adopt (_make_socket "socket" "socket" domain kind protocol)

let socketpair ?cloexec:_ domain kind protocol =
  let first = _make_socket "socketpair" "socket_pair" domain kind protocol in
  let one = _adopt first in
  (one, _adopt (first + 1))

let bind socket address = ignore (_on_file "bind" "bind" socket (_written "" address))
let listen socket backlog = ignore (_on_file "listen" "listen" socket backlog)
let shutdown socket command =
  ignore (_on_file "shutdown" "shutdown" socket (Printexc._rank command))
let getsockname socket = _address (_on_file "getsockname" "address" socket 0)
let getpeername socket = _address (_on_file "getpeername" "address" socket 1)

let accept ?cloexec:_ socket =
  let connection = _adopt (_waiting_on "accept" "accept" socket 0) in
  (connection, _address (_on_file "accept" "address" connection 2))

let getsockopt_error socket =
  match _on_file "getsockopt_error" "get_option" socket "SO_ERROR" with
  | -1 -> None
  | code -> Some (Internal_errors._of_code code)

let rec connect socket address =
  let modes = _modes "connect" socket in
  let limit = if modes.Descriptors.send_limit' = 0. then -1. else modes.Descriptors.send_limit' in
  match _on_file "connect" "connect" socket (_written "" address) with
  | _ -> ()
  | exception Unix_error (EAGAIN, _, _) when modes.Descriptors.is_blocking' ->
    ignore (Waiting.await "a server to have room" [] Waiting.retry_time);
    connect socket address
  | exception Unix_error (EINPROGRESS, _, _) when modes.Descriptors.is_blocking' ->
    match Waiting.await "a connection" [ Waiting.writing (Descriptors.channel socket) ] limit with
    | Waiting.Interrupted -> _fail EINTR "connect" ""
    | Waiting.Met [] -> _fail EINPROGRESS "connect" ""
    | Waiting.Met _ ->
      (* Asking again gives the outcome, and leaves the socket as a call that had waited would. *)
      try ignore (_on_file "connect" "connect" socket (_written "" address))
      with Unix_error (EISCONN, _, _) -> ()

(* Gives the data, and the address that it came from. *)
let _receive name socket size flags =
  let message = _waiting_on name "receive" socket ((size lsl 3) lor _bits flags) in
  (_rest message (1 + _code message 0), _address (_sub message 1 (_code message 0)))

let _receive_into name socket bytes start size flags =
  _check name bytes start size;
  let data, sender = _receive name socket size flags in
  _store data bytes start;
  (_length data, sender)

let recvfrom socket bytes start size flags = _receive_into "recvfrom" socket bytes start size flags
let recv socket bytes start size flags = fst (_receive_into "recv" socket bytes start size flags)

(* [address] is as it is written for a request, or empty. *)
let _send name socket data flags address =
  _waiting_on name "send_to" socket (_byte (_bits flags) ^ _byte (_length address) ^ address ^ data)

let _send_from name socket text start size flags address =
  _check name text start size;
  _send name socket (_piece text start (min size _longest_piece)) flags address

let send socket text start size flags = _send_from "send" socket text start size flags ""
let sendto socket text start size flags address =
  _send_from "sendto" socket text start size flags (_written "" address)
let send_substring = send
let sendto_substring = sendto

(* These options change nothing that a program on one machine could see, so they are only remembered. *)
let _idle_options = [ ("SO_DEBUG", 0); ("SO_DONTROUTE", 0); ("SO_RCVLOWAT", 1); ("SO_SNDLOWAT", 1) ]
let _check_socket name socket = ignore (_on_file name "get_option" socket "SO_TYPE")

let _get_option name socket option =
  let option = Printexc._name option in
  match List.assoc_opt option ((_modes name socket).Descriptors.idle_options' @ _idle_options) with
  | Some value -> _check_socket name socket; value
  | None -> _on_file name "get_option" socket option

let _set_option name socket option value =
  let option = Printexc._name option and modes = _modes name socket in
  if option = "SO_RCVLOWAT" && value > 1 then _lacking "the socket option `SO_RCVLOWAT`"
  else if List.mem_assoc option _idle_options && option <> "SO_SNDLOWAT" then begin
    _check_socket name socket;
    modes.Descriptors.idle_options' <- (option, value) :: modes.Descriptors.idle_options'
  end
  else ignore (_on_file name "set_option" socket (option ^ " " ^ string_of_int value))

let getsockopt socket option = _get_option "getsockopt" socket option <> 0
let setsockopt socket option is_on = _set_option "setsockopt" socket option (if is_on then 1 else 0)

(* The request gives an error by its place among OCaml's, where this gives the system's own number. *)
let getsockopt_int socket option =
  match (option, _get_option "getsockopt_int" socket option) with
  | SO_ERROR, -1 -> 0
  | SO_ERROR, _ ->
    _lacking "the number of a socket's error, which `Unix.getsockopt_error` gives by name"
  | _, value -> value

let setsockopt_int socket option value = _set_option "setsockopt_int" socket option value
let getsockopt_optint socket option =
  match _get_option "getsockopt_optint" socket option with -1 -> None | seconds -> Some seconds
let setsockopt_optint socket option value =
  _set_option "setsockopt_optint" socket option (Option.value value ~default:(-1))

let getsockopt_float socket option =
  _check_socket "getsockopt_float" socket;
  let modes = _modes "getsockopt_float" socket in
  if option = SO_RCVTIMEO then modes.Descriptors.receive_limit' else modes.Descriptors.send_limit'

let setsockopt_float socket option seconds =
  _check_socket "setsockopt_float" socket;
  Waiting.has_modes := true;
  let modes = _modes "setsockopt_float" socket in
  if option = SO_RCVTIMEO then modes.Descriptors.receive_limit' <- seconds
  else modes.Descriptors.send_limit' <- seconds

let open_connection address =
  let connection = socket (domain_of_sockaddr address) SOCK_STREAM 0 in
  match connect connection address with
  | () -> (in_channel_of_descr connection, out_channel_of_descr connection)
  | exception failure -> close connection; raise failure

let shutdown_connection input = shutdown (descr_of_in_channel input) SHUTDOWN_SEND
let establish_server _ _ = _lacking "`Unix.fork`, which `Unix.establish_server` needs"
