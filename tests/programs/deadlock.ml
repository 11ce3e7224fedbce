let first = Mutex.create () and second = Mutex.create ()
let ready = Semaphore.Counting.make 0

let take one other =
  Mutex.lock one;
  Semaphore.Counting.release ready;
  Thread.delay 0.001;
  Mutex.lock other

let () =
  let threads = [ Thread.create (take first) second; Thread.create (take second) first ] in
  List.iter Thread.join threads
