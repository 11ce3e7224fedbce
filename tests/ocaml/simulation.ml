(* A whole program: a shop's queues as discrete events among objects, then orbiting bodies and a cellular automaton. *)
module Agenda = Map.Make (struct type t = float * int let compare = compare end)

class clock = object (self)
  val mutable now = 0.
  val mutable serial = 0
  val mutable agenda : (unit -> unit) Agenda.t = Agenda.empty
  method now = now

  method after delay action =
    serial <- serial + 1;
    agenda <- Agenda.add (now +. delay, serial) action agenda

  method run ~until =
    match Agenda.min_binding_opt agenda with
    | Some (((time, _) as key), action) when time <= until ->
        agenda <- Agenda.remove key agenda;
        now <- time;
        action ();
        self#run ~until
    | _ -> now <- until
end

class tally = object
  val samples = Queue.create ()
  method note (x : float) = Queue.push x samples
  method count = Queue.length samples
  method mean = Queue.fold ( +. ) 0. samples /. float (max 1 (Queue.length samples))
end

let state = Random.State.make [| 2024 |]
let exponential ?(mean = 1.) () = -.mean *. log (1. -. Random.State.float state 1.)

class virtual till (clock : clock) name = object (self)
  inherit tally as waits
  val line = Queue.create ()
  val mutable busy = false
  method virtual private service : float
  method length = Queue.length line + Bool.to_int busy

  method private serve =
    busy <- not (Queue.is_empty line);
    if busy then begin
      waits#note (clock#now -. Queue.pop line);
      clock#after self#service (fun () -> self#serve)
    end

  method join = Queue.push clock#now line; if not busy then self#serve
  method report = Printf.sprintf "%-8s served %3d, mean wait %6.3f" name waits#count waits#mean
end

class staffed clock = object inherit till clock "staffed" method private service = exponential ~mean:1.5 () end
class machine clock = object inherit till clock "machine" method private service = 2.25 end

let () =
  let clock = new clock in
  let tills = [ (new staffed clock :> till); (new machine clock :> till) ] in
  let rec arrive () =
    (List.hd (List.sort (fun a b -> a#length - b#length) tills))#join;
    clock#after (exponential ()) arrive
  in
  arrive ();
  clock#run ~until:80.;
  List.iter (fun till -> print_endline till#report) tills

type body = { mass : float; mutable place : Complex.t; mutable speed : Complex.t }

let scale k { Complex.re; im } = Complex.{ re = k *. re; im = k *. im }

let advance bodies dt =
  let pull a b =
    let gap = Complex.sub b.place a.place in
    a.speed <- Complex.add a.speed (scale (dt *. b.mass /. (Complex.norm gap ** 3.)) gap)
  in
  List.iter (fun a -> List.iter (fun b -> if a != b then pull a b) bodies) bodies;
  List.iter (fun b -> b.place <- Complex.add b.place (scale dt b.speed)) bodies

let () =
  let orbit mass radius = { mass; place = { re = radius; im = 0. }; speed = { re = 0.; im = sqrt (1. /. radius) } } in
  let bodies = [ { mass = 1.; place = Complex.zero; speed = Complex.zero }; orbit 0.001 1.; orbit 0.0003 2.5 ] in
  for _ = 1 to 60 do advance bodies 0.05 done;
  List.iter (fun { place = { re; im }; _ } -> Printf.printf "(%+.4f, %+.4f)\n" re im) bodies

let generations rule width =
  let next row =
    let at i = if row.[(i + width) mod width] = '#' then 1 else 0 in
    String.init width (fun i -> if (rule lsr ((at (i - 1) * 4) + (at i * 2) + at (i + 1))) land 1 = 1 then '#' else '.')
  in
  let rec from row () = Seq.Cons (row, from (next row)) in
  from (String.init width (fun i -> if i = width / 2 then '#' else '.'))

let () =
  let buffer = Buffer.create 256 in
  let rec take count seq =
    match seq () with
    | Seq.Cons (row, rest) when count > 0 -> Printf.bprintf buffer "%s\n" row; take (count - 1) rest
    | _ -> ()
  in
  take 8 (generations 30 21);
  Buffer.output_buffer stdout buffer
