// A static page, so only the gate protects it.
export default function Page() {
  return <h1>Admin</h1>;
}
