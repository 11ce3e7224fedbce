(* Handlers inside handlers, exceptions across them, and continuations that are resumed elsewhere. *)

open Effect

type _ Effect.t += Get : int t | Put : int -> unit t | Log : string -> unit t | Other : unit t

let with_state first f =
  (match f () with
  | result -> fun _ -> result
  | effect Get, k -> fun (state : int) -> Deep.continue k state state
  | effect Put state, k -> fun _ -> Deep.continue k () state)
    first

let with_log f = try f () with effect Log text, k when text <> "" -> print_endline text; Deep.continue k ()

let () =
  with_log (fun () ->
      with_state 1 (fun () ->
          perform (Put (perform Get + 1));
          perform (Log (string_of_int (perform Get)));
          try perform Other with Unhandled Other as failure -> print_endline (Printexc.to_string failure)))

let () =
  let effc (type a) (e : a t) =
    match e with Other -> Some (fun (k : (a, _) Deep.continuation) -> Deep.discontinue k Exit) | _ -> None
  in
  let body () = Fun.protect ~finally:(fun () -> print_endline "finally") (fun () -> perform Other) in
  Deep.match_with body () { retc = (fun () -> print_endline "returned"); exnc = (fun _ -> print_endline "raised"); effc }

(* It is resumed deeper than it was captured, and still catches. *)
let () =
  let saved : (int, int) Deep.continuation option ref = ref None in
  ignore (try (try failwith (string_of_int (perform Get)) with Failure text -> String.length text) with effect Get, k -> saved := Some k; 0);
  let rec deeper n = if n = 0 then Deep.continue (Option.get !saved) 1234 else 1 + deeper (n - 1) in
  print_int (deeper 50);
  try ignore (deeper 0) with Continuation_already_resumed -> print_endline " once"

let () =
  let rec count : type a. int -> (a, unit) Shallow.continuation -> a -> int =
   fun seen k value ->
    let effc (type b) (e : b t) =
      match e with Other -> Some (fun (k : (b, _) Shallow.continuation) -> count (seen + 1) k ()) | _ -> None
    in
    Shallow.continue_with k value { retc = (fun () -> seen); exnc = raise; effc }
  in
  Printf.printf "%d\n" (count 0 (Shallow.fiber (fun n -> for _ = 1 to n do perform Other done)) 3)

(* Resuming in tail position takes no stack. *)
let () =
  try for _ = 1 to 300_000 do perform Other done; print_endline "looped" with
  | Stack_overflow -> ()
  | effect Other, k -> Deep.continue k ()
