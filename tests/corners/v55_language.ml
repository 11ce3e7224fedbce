(* Array literals of three types, atomic fields, dependent and polymorphic parameters, and local definitions. *)
let frozen : int iarray = [| 3; 1; 2 |]
let reals : floatarray = [| 1.; 2. |]
let second (a : int iarray) = match a with [| _; b; _ |] -> b | _ -> 0

type counter = { name : string; mutable hits : int [@atomic] }
type handle = external "handle"

module type SHOW = sig type t val show : t -> string end
module type MONAD = sig type 'a t val return : 'a -> 'a t val bind : 'a t -> ('a -> 'b t) -> 'b t end

let show (module S : SHOW) (x : S.t) = "<" ^ S.show x ^ ">"
let shown : (module S : SHOW) -> S.t list -> string list = fun (module S) -> List.map S.show
let lift (module M : MONAD) f (x : 'a M.t) : 'b M.t = M.bind x (fun x -> M.return (f x))
let both (f : 'a. 'a list -> int) = f [ 1 ] + f [ "a"; "b" ]
let apply : ('a. 'a -> 'a) -> int * string = fun (f : 'a. 'a -> 'a) -> (f 1, f "s")

module Number = struct type t = int let show = string_of_int end
module Text = struct type t = string let show = Fun.id end
module Maybe = struct type 'a t = 'a option let return = Option.some let bind = Option.bind end

let () =
  Printf.printf "%d %d %g\n" (Iarray.get (Iarray.sort compare frozen) 0) (second frozen) (Float.Array.get reals 1);
  let c = { name = "c"; hits = 0 } in
  Atomic.Loc.incr [%atomic.loc c.hits];
  let place = [%atomic.loc c.hits] in
  let swapped = Atomic.Loc.compare_and_set place 1 10 in
  c.hits <- c.hits + Atomic.Loc.fetch_and_add place 0;
  Printf.printf "%s %b %d\n" c.name swapped c.hits;
  print_endline (show (module Number) 1 ^ show (module Text) "t" ^ List.hd (shown (module Number) [ 2 ]));
  Printf.printf "%d %d %s\n" (Option.get (lift (module Maybe) succ (Some 1))) (both List.length) (snd (apply Fun.id));
  let type shade = Light | Dark of int in
  let type exn += Mine of shade in
  let external plus : int -> int -> int = "%addint" in
  let module type EMPTY = sig end in
  let class box = object method size = 4 end in
  match raise (Mine (Dark (plus 1 (new box)#size))) with
  | () -> ()
  | exception Mine (Dark n) -> Printf.printf "%d\n" n
