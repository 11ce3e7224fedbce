(* Synchronous channels between threads. An event is a list of offers, of which one is taken. *)

open Internal_threads

(* A thread that waits for one of its offers to be taken. *)
type waiter = { mutable taken : (offer * 'value) option; thread : thread }

and offer = {
  attempt : unit -> 'value option;  (* Completes it now, if it can be. *)
  enlist : waiter -> offer -> unit;
  finish : 'value -> 'result;
  guards : (unit -> unit) ref list;  (* The actions of [wrap_abort] that it is under. *)
}

type 'a event = unit -> offer list
type 'a channel =
  { senders' : (waiter * offer * 'a) Queue.t; receivers' : (waiter * offer * unit) Queue.t }

let new_channel () = { senders' = Queue.create (); receivers' = Queue.create () }
let _only attempt enlist () = [ { attempt; enlist; finish = Fun.id; guards = [] } ]
let always value = _only (fun () -> Some value) (fun _ _ -> ())

(* Gives [given] to the first partner that still waits, and takes what that has. *)
let rec _meet partners given () =
  match Queue.take_opt partners with
  | None -> None
  | Some (waiter, offer, held) when Option.is_none waiter.taken ->
    waiter.taken <- Some (offer, given); wake waiter.thread; Some held
  | Some _ -> _meet partners given ()

let _exchange partners own given =
  _only (_meet partners given) (fun waiter offer -> Queue.add (waiter, offer, given) own)
let send channel value = _exchange channel.receivers' channel.senders' value
let receive channel = _exchange channel.senders' channel.receivers' ()
let choose events () = List.concat_map (fun event -> event ()) events
let guard make () = make () ()
let wrap event f () =
  List.map (fun offer -> { offer with finish = (fun value -> f (offer.finish value)) }) (event ())

let wrap_abort event action () =
  let action = ref action in
  List.map (fun offer -> { offer with guards = action :: offer.guards }) (event ())

(* Runs once each action that is not over the offer which was taken. *)
let _abort offers spared =
  let run action =
    if not (List.memq action spared) then (let work = !action in action := ignore; work ())
  in
  List.iter (fun offer -> List.iter run offer.guards) offers

let _first_ready offers =
  let start = if List.length offers > 1 then draw (List.length offers) else 0 in
  let turned =
    List.filteri (fun index _ -> index >= start) offers
    @ List.filteri (fun index _ -> index < start) offers
  in
  List.find_map (fun offer -> Option.map (fun value -> (offer, value)) (offer.attempt ())) turned

let _conclude offers (offer, value) = _abort offers offer.guards; offer.finish value

let sync event =
  let offers = event () in
  let waiter = { taken = _first_ready offers; thread = !running } in
  if Option.is_none waiter.taken then begin
    List.iter (fun offer -> offer.enlist waiter offer) offers;
    wait "a channel" no_more (fun () -> Option.is_some waiter.taken)
  end;
  _conclude offers (Option.get waiter.taken)

let select events = sync (choose events)

let poll event =
  let offers = event () in
  match _first_ready offers with
  | Some taken -> Some (_conclude offers taken)
  | None -> _abort offers []; None
