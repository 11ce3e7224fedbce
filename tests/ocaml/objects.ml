(* Objects and classes. *)
class virtual shape name = object (self)
  val mutable moves = 0
  method virtual area : float
  method name : string = name
  method move = moves <- moves + 1; self
  method private note = Printf.sprintf "(%d moves)" moves
  method describe = Printf.sprintf "%s %.1f %s" self#name self#area self#note
  initializer print_endline ("made " ^ name)
end
class square side = object inherit shape "square" method area = side *. side end
class cube side = let faces = 6. in object
  inherit square side as super
  method! area = faces *. super#area
  method! name = "cube of " ^ super#name
  initializer moves <- 10
end
let () = List.iter (fun s -> print_endline s#move#describe) [ (new square 2. :> shape); (new cube 1. :> shape) ]
class ['a] stack = object
  val mutable items : 'a list = []
  method push x = items <- x :: items
  method pop = match items with [] -> None | x :: rest -> items <- rest; Some x
  method fold : 'b. ('b -> 'a -> 'b) -> 'b -> 'b = fun f start -> List.fold_left f start items
end
let () = let s = new stack in List.iter s#push [ 1; 2; 3 ]; ignore s#pop; print_int (s#fold ( + ) 0); print_newline ()
let point = object (_ : 'self) val x = 0 val y = 5 method sum = x + y method right ?(by = 1) () = {< x = x + by >} end
let () = Printf.printf "%d %d\n" ((point#right ())#right ~by:10 ())#sum point#sum
class counter = object val mutable n = 0 method next = n <- n + 1; n end
class type named = object method name : string end
class both = object inherit counter inherit square 3. end
let () = let a = new both in ignore a#next; let b = Oo.copy a in ignore a#next; Printf.printf "%d %d %s\n" a#next b#next (a :> named)#name
let () = let a = new counter and b = new counter in Printf.printf "%b %b\n" (a = a) (a = b)
class ping = object method other n = if n = 0 then "ping" else (new pong)#other (n - 1) end
and pong = object method other n = if n = 0 then "pong" else (new ping)#other (n - 1) end
class unit_square = square 1.
let () = print_endline ((new ping)#other 3); print_float (new unit_square)#area; print_newline ()
