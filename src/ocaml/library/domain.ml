(* Domains. They take turns on one scheduler, at any step of the user's code. *)

open Internal_threads

type 'a t = { domain' : int; mutable outcome' : ('a, exn) result option; mutable thread' : 'thread }
type id = int

let self () = !running.domain.domain_id
let self_index = self
let get_id domain = domain.domain'
let is_main_domain () = self () = 0
let cpu_relax = yield
let recommended_domain_count () = 4

module DLS = struct
  type 'a key = { key' : int; initial' : unit -> 'a }

  let _count = ref 0
  let _inherited = ref []

  let new_key ?split_from_parent initial =
    let key = { key' = numbered _count; initial' = initial } in
    Option.iter (fun split -> _inherited := (key, split) :: !_inherited) split_from_parent;
    key

  let set key value =
    let domain = !running.domain in
    domain.locals <- (key.key', value) :: List.remove_assq key.key' domain.locals

  let get key =
    match List.assq_opt key.key' !running.domain.locals with
    | Some value -> value
    | None -> (
        let value = key.initial' () in
        (* Another thread of the domain may have been quicker. *)
        match List.assq_opt key.key' !running.domain.locals with
        | Some first -> first
        | None -> set key value; value)
end

let rec _do_exit_work domain =
  match domain.exit_work with
  | [] -> ()
  | work :: rest -> domain.exit_work <- rest; work (); _do_exit_work domain

let at_exit work =
  let domain = !running.domain in
  if domain == main_domain then Stdlib.at_exit work
  else domain.exit_work <- work :: domain.exit_work

let _count = ref 0
let _first_work = ref []

let before_first_spawn work =
  if !_count > 0 then invalid_arg "first domain already spawned";
  _first_work := work :: !_first_work

external _shares_state : bool = "legacy_shares_domain_state"

let _new_library_state () =
  if _shares_state then _main_domain_state
  else { random' = Random._for_new_domain (); formatters' = (); flush' = ignore }

external _is_loose : bool = "legacy_has_loose_threads"

(* Beside the main one. *)
let _most_running = 127
let _running = ref 0

let spawn f =
  if !_running = _most_running && not _is_loose then failwith "failed to allocate domain";
  incr _running;
  let id = numbered _count in
  if id = 1 then List.iter (fun work -> work ()) (List.rev !_first_work);
  let locals = List.map (fun (key, split) -> (key.DLS.key', split (DLS.get key))) !DLS._inherited in
  let domain =
    { domain_id = id; holder = (); locals; exit_work = []; library_state = _new_library_state () }
  in
  let handle = { domain' = id; outcome' = None; thread' = () } in
  let attempt f = match f () with value -> Ok value | exception failure -> Error failure in
  let work () =
    let outcome = attempt f in
    handle.outcome' <-
      Some (match (outcome,
                   attempt (fun () -> _do_exit_work domain; domain.library_state.flush' ())) with
           | Ok _, (Error _ as late) -> late
           | _ -> outcome);
    decr _running
  in
  Internal_waiting.expect_company ();
  handle.thread' <- Internal_threads.spawn (fun _ -> "domain " ^ string_of_int id) domain work;
  handle

let join handle =
  Internal_threads.join handle.thread';
  match handle.outcome' with Some (Ok value) -> value | Some (Error failure) -> raise failure
