open Unix

let show name work =
  Printf.printf "%s: %s\n%!" name (try work () with failure -> Printexc.to_string failure)

let fails name work = show name (fun () -> ignore (work ()); "no failure")

let address = function
  | ADDR_UNIX path -> "unix " ^ String.escaped path
  | ADDR_INET (host, port) -> string_of_inet_addr host ^ if port = 0 then " no port" else " a port"

let take socket = let bytes = Bytes.create 100 in Bytes.sub_string bytes 0 (read socket bytes 0 100)
let give socket text = ignore (write_substring socket text 0 (String.length text))
let loopback = ADDR_INET (inet_addr_loopback, 0)

let () =
  let server = socket PF_INET SOCK_STREAM 0 in
  show "unbound" (fun () -> address (getsockname server));
  fails "no peer" (fun () -> getpeername server);
  fails "accept early" (fun () -> accept server);
  setsockopt server SO_REUSEADDR true;
  bind server loopback;
  fails "bind twice" (fun () -> bind server loopback);
  listen server 4;
  let place = getsockname server and client = socket PF_INET SOCK_STREAM 0 in
  fails "in use" (fun () -> bind client place);
  show "options" (fun () ->
      Printf.sprintf "%b %b %b %d" (getsockopt server SO_REUSEADDR) (getsockopt server SO_ACCEPTCONN)
        (getsockopt client SO_KEEPALIVE) (getsockopt_int client SO_TYPE));
  setsockopt_optint client SO_LINGER (Some 3);
  show "linger" (fun () -> string_of_int (Option.get (getsockopt_optint client SO_LINGER)));
  setsockopt_optint client SO_LINGER None;
  set_nonblock server;
  fails "nobody" (fun () -> accept server);
  clear_nonblock server;
  connect client place;
  fails "connect twice" (fun () -> connect client place);
  let served, peer = accept server in
  show "peer" (fun () -> address peer ^ " " ^ string_of_bool (peer = getsockname client));
  give client "hello";
  show "peek" (fun () -> let b = Bytes.make 9 '.' in ignore (recv served b 1 3 [ MSG_PEEK ]); Bytes.to_string b);
  show "read" (fun () -> take served);
  setsockopt_float served SO_RCVTIMEO 0.02;
  fails "timeout" (fun () -> take served);
  setsockopt_float served SO_RCVTIMEO 0.;
  let output = out_channel_of_descr served and input = in_channel_of_descr client in
  output_string output "one\ntwo\n";
  show "unflushed" (fun () -> let ready, _, _ = select [ client ] [] [] 0.01 in string_of_int (List.length ready));
  flush output;
  show "lines" (fun () -> let first = input_line input in first ^ input_line input);
  fails "seek" (fun () -> lseek client 0 SEEK_SET);
  show "kind" (fun () -> string_of_bool ((fstat client).st_kind = S_SOCK));
  shutdown client SHUTDOWN_SEND;
  show "end" (fun () -> take served);
  Sys.set_signal Sys.sigpipe Sys.Signal_ignore;
  fails "after shutdown" (fun () -> give client "x");
  List.iter close [ client; served; server ];
  fails "closed" (fun () -> listen server 1);
  fails "close twice" (fun () -> close server);
  let late = socket PF_INET SOCK_STREAM 0 in
  fails "refused" (fun () -> connect late place);
  let eager = socket PF_INET SOCK_STREAM 0 in
  set_nonblock eager;
  fails "in progress" (fun () -> connect eager place);
  ignore (select [] [ eager ] [] 1.);
  show "outcome" (fun () -> error_message (Option.get (getsockopt_error eager)));
  fails "no socket" (fun () -> listen (fst (pipe ())) 1);
  fails "wrong family" (fun () -> bind late (ADDR_UNIX "x"));
  fails "wrong protocol" (fun () -> socket PF_INET SOCK_STREAM 17)

let () =
  let one = socket PF_INET SOCK_DGRAM 0 and other = socket PF_INET SOCK_DGRAM 0 in
  bind one loopback;
  fails "no destination" (fun () -> send_substring other "x" 0 1 []);
  List.iter (fun text -> ignore (sendto_substring other text 0 (String.length text) [] (getsockname one)))
    [ "datagram"; ""; "second" ];
  for _ = 1 to 3 do
    show "datagram" (fun () ->
        let bytes = Bytes.create 6 in
        let count, sender = recvfrom one bytes 0 6 [] in
        Bytes.sub_string bytes 0 count ^ " from " ^ address sender)
  done;
  fails "range" (fun () -> recv one (Bytes.create 1) 0 2 [])

let () =
  let server = socket PF_UNIX SOCK_STREAM 0 in
  fails "no file" (fun () -> open_connection (ADDR_UNIX "absent"));
  fails "long" (fun () -> bind server (ADDR_UNIX (String.make 110 'a')));
  bind server (ADDR_UNIX "door");
  listen server 1;
  let input, output = open_connection (ADDR_UNIX "door") in
  let served, peer = accept server in
  show "names" (fun () -> address (getsockname served) ^ ", " ^ address peer);
  output_string output "knock";
  flush output;
  shutdown_connection input;
  show "knock" (fun () -> let first = take served in first ^ take served);
  show "file" (fun () -> string_of_bool ((stat "door").st_kind = S_SOCK));
  unlink "door";
  let left, right = socketpair PF_UNIX SOCK_STREAM 0 in
  set_nonblock left;
  fails "full" (fun () -> while true do give left (String.make 4096 'x') done);
  fails "empty" (fun () -> take left);
  fails "empty channel" (fun () -> input_char (in_channel_of_descr left));
  close right;
  fails "broken" (fun () -> give left "x")

let () =
  List.iter (fun text -> show text (fun () -> string_of_inet_addr (inet_addr_of_string text)))
    [ "10.0.0.1"; "::1"; "0:0:0:0:0:ffff:1.2.3.4"; "fe80:0::00ab"; "1.2.3"; "256.0.0.1"; "" ];
  let found host service options = String.concat "; " (List.map (fun each -> address each.ai_addr) (getaddrinfo host service options)) in
  show "numeric" (fun () -> found "127.0.0.1" "80" [ AI_NUMERICHOST; AI_SOCKTYPE SOCK_STREAM ]);
  show "not numeric" (fun () -> found "localhost" "" [ AI_NUMERICHOST ]);
  show "passive" (fun () -> found "" "80" [ AI_PASSIVE; AI_FAMILY PF_INET; AI_SOCKTYPE SOCK_DGRAM ]);
  show "localhost" (fun () -> string_of_inet_addr (gethostbyname "localhost").h_addr_list.(0));
  show "name" (fun () ->
      let name = getnameinfo (ADDR_INET (inet_addr_loopback, 81)) [ NI_NUMERICHOST; NI_NUMERICSERV ] in
      name.ni_hostname ^ ":" ^ name.ni_service);
  fails "no service" (fun () -> getservbyname "no-such-service" "tcp")
