(* A small HTTP service with a bug: a second quote for the same item is wrong. docs/servers.md finds out why.

   cekr examples/shop.ml -- 8080
   curl 'localhost:8080/quote?item=tea&count=2' *)

let prices = [ ("tea", 450); ("rice", 210); ("salt", 95) ]

(* Ten or more cost a tenth less. *)
let cost price count =
  let whole = price * count in
  if count >= 10 then whole - (whole / 10) else whole

let quotes = Hashtbl.create 16

let quote item count =
  match Hashtbl.find_opt quotes item with
  | Some cents -> cents
  | None ->
    let cents = cost (List.assoc item prices) count in
    Hashtbl.replace quotes item cents;
    cents

let answer request =
  match Scanf.sscanf request "GET /quote?item=%[a-z]&count=%d " (fun item count -> (item, count)) with
  | item, count when List.mem_assoc item prices ->
    let cents = quote item count in
    ("200 OK", Printf.sprintf "%d %s: %d cents\n" count item cents)
  | _ -> ("404 Not Found", "there is no such item\n")
  | exception (Scanf.Scan_failure _ | Failure _ | End_of_file) ->
    ("400 Bad Request", "ask for /quote?item=tea&count=2\n")

let serve connection =
  let input = Unix.in_channel_of_descr connection in
  let request = input_line input in
  while String.trim (input_line input) <> "" do () done;
  let status, body = answer request in
  let response =
    Printf.sprintf "HTTP/1.0 %s\r\nContent-Length: %d\r\n\r\n%s" status (String.length body) body
  in
  ignore (Unix.write_substring connection response 0 (String.length response))

let () =
  let port = if Array.length Sys.argv > 1 then int_of_string Sys.argv.(1) else 8080 in
  let listener = Unix.socket PF_INET SOCK_STREAM 0 in
  Sys.set_signal Sys.sigpipe Signal_ignore;
  Unix.setsockopt listener SO_REUSEADDR true;
  Unix.bind listener (ADDR_INET (Unix.inet_addr_loopback, port));
  Unix.listen listener 16;
  Printf.printf "listening on port %d\n%!" port;
  while true do
    let connection, _ = Unix.accept listener in
    (try serve connection with End_of_file | Sys_error _ | Unix.Unix_error _ -> ());
    Unix.close connection
  done
