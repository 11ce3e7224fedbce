(* A cohttp server on loopback, which numbers its answers. *)

open Lwt.Syntax
open Cohttp_lwt_unix

let count = ref 0

let callback _ request body =
  incr count;
  let number = !count in
  let* text = Cohttp_lwt.Body.to_string body in
  let path = Uri.path (Request.uri request) in
  if path = "/quit" then exit 0;
  Server.respond_string ~status:`OK ~body:(Printf.sprintf "answer %d to %s%s\n" number path text) ()

let () =
  Lwt_main.run
    (let* ctx = Conduit_lwt_unix.init ~src:"127.0.0.1" () in
     let mode = `TCP (`Port (int_of_string Sys.argv.(1))) in
     Server.create ~ctx:(Net.init ~ctx ()) ~mode (Server.make ~callback ()))
