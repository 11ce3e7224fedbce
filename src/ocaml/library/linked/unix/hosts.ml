(* The names of hosts, services and protocols. *)

type host_entry =
  { h_name : string;
    h_aliases : string array;
    h_addrtype : socket_domain;
    h_addr_list : string array }
type protocol_entry = { p_name : string; p_aliases : string array; p_proto : int }
type service_entry = { s_name : string; s_aliases : string array; s_port : int; s_proto : string }
type addr_info =
  { ai_family : socket_domain;
    ai_socktype : socket_type;
    ai_protocol : int;
    ai_addr : sockaddr;
    ai_canonname : string }
type getaddrinfo_option =
    AI_FAMILY of socket_domain | AI_SOCKTYPE of socket_type | AI_PROTOCOL of int | AI_NUMERICHOST
  | AI_CANONNAME | AI_PASSIVE
type name_info = { ni_hostname : string; ni_service : string }
type getnameinfo_option = NI_NOFQDN | NI_NUMERICHOST | NI_NAMEREQD | NI_NUMERICSERV | NI_DGRAM

let getaddrinfo host service options =
  let hint found = Option.value (List.find_map found (List.rev options)) ~default:(-1) in
  let flag = function AI_NUMERICHOST -> 1 | AI_CANONNAME -> 2 | AI_PASSIVE -> 4 | _ -> 0 in
  let hints =
    [ hint (function AI_FAMILY family -> Some (Printexc._rank family) | _ -> None);
      hint (function AI_SOCKTYPE kind -> Some (Printexc._rank kind) | _ -> None);
      max 0 (hint (function AI_PROTOCOL protocol -> Some protocol | _ -> None));
      List.fold_left (fun all option -> all lor flag option) 0 options ]
  in
  let found line =
    let (kind :: protocol :: ai_canonname :: codes) = String.split_on_char ' ' line in
    let ai_addr =
      _address (String.concat "" (List.map (fun code -> _byte (int_of_string code)) codes))
    in
    { ai_family = domain_of_sockaddr ai_addr;
      ai_socktype = List.nth [ SOCK_STREAM; SOCK_DGRAM; SOCK_RAW; SOCK_SEQPACKET ]
          (int_of_string kind);
      ai_protocol = int_of_string protocol; ai_addr; ai_canonname }
  in
  match Waiting.persist "a name" "look_up_host"
          (String.concat "\000" [ host; service; _numbers hints ]) 0 with
  | "" -> []
  | lines -> List.map found (String.split_on_char '\n' lines)

let getnameinfo address options =
  match Waiting.persist "a name" "look_up_name" (_written "" address) (_bits options) with
  | names ->
    let [ ni_hostname; ni_service ] = String.split_on_char ' ' names in { ni_hostname; ni_service }
  | exception (End_of_file | Sys_error _) -> raise Not_found

(* The words of each line of one of the system's tables, without its comment. *)
let _table path =
  let words line =
    let spaced = String.map (function '\t' -> ' ' | other -> other) line in
    List.filter (( <> ) "") (String.split_on_char ' ' (List.hd (String.split_on_char '#' spaced)))
  in
  try List.map words (_lines path) with Sys_error _ -> []

let _found = function Some entry -> entry | None -> raise Not_found

let _host h_name addresses =
  let aliases = function _ :: name :: others when name = h_name -> others | _ -> [] in
  let rows =
    List.filter (function first :: _ -> _length (_address_bytes first) = 4 | [] -> false)
      (_table "/etc/hosts")
  in
  { h_name; h_aliases = Array.of_list (List.concat_map aliases rows);
    h_addrtype = (if is_inet6_addr (List.hd addresses) then PF_INET6 else PF_INET);
    h_addr_list = Array.of_list addresses }

let gethostbyname name =
  let host found = match found.ai_addr with ADDR_INET (host, _) -> host in
  match getaddrinfo name "" [ AI_FAMILY PF_INET; AI_SOCKTYPE SOCK_STREAM; AI_CANONNAME ] with
  | [] -> raise Not_found
  | first :: _ as all -> _host first.ai_canonname (List.map host all)

let gethostbyaddr address =
  _host (getnameinfo (ADDR_INET (address, 0)) [ NI_NAMEREQD ]).ni_hostname [ address ]

let _protocol is_wanted =
  let entry = function
    | p_name :: number :: aliases when is_wanted (p_name :: aliases) (int_of_string number) ->
      Some { p_name; p_aliases = Array.of_list aliases; p_proto = int_of_string number }
    | _ -> None
  in
  _found (List.find_map entry (_table "/etc/protocols"))

let getprotobyname name = _protocol (fun names _ -> List.mem name names)
let getprotobynumber wanted = _protocol (fun _ number -> number = wanted)

let _service protocol is_wanted =
  let entry = function
    | s_name :: place :: aliases ->
      (match String.split_on_char '/' place with
       | [ port; s_proto ] when s_proto = protocol
                             && is_wanted (s_name :: aliases) (int_of_string port) ->
         Some { s_name; s_aliases = Array.of_list aliases; s_port = int_of_string port; s_proto }
       | _ -> None)
    | _ -> None
  in
  _found (List.find_map entry (_table "/etc/services"))

let getservbyname name protocol = _service protocol (fun names _ -> List.mem name names)
let getservbyport wanted protocol = _service protocol (fun _ port -> port = wanted)
