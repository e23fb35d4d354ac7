use std::any::{Any, TypeId};
use std::sync::Arc;

/// One value of each type: the parts of the site, and what the embedding program registered.
///
/// Through it a script reaches documents, and a document its hooks, without the modules importing each other.
#[derive(Clone, Default)]
pub(crate) struct Services(Vec<(TypeId, Arc<dyn Any + Send + Sync>)>);

impl Services {
    pub(crate) fn insert<T: Send + Sync + 'static>(&mut self, service: Arc<T>) {
        self.0.retain(|(id, _)| *id != TypeId::of::<T>());
        self.0.push((TypeId::of::<T>(), service));
    }

    fn find<T: 'static>(&self) -> Option<&Arc<dyn Any + Send + Sync>> {
        self.0.iter().find(|(id, _)| *id == TypeId::of::<T>()).map(|(_, service)| service)
    }

    pub(crate) fn get<T: Send + Sync + 'static>(&self) -> Option<&T> {
        self.find::<T>()?.downcast_ref()
    }

    pub(crate) fn share<T: Send + Sync + 'static>(&self) -> Option<Arc<T>> {
        self.find::<T>()?.clone().downcast().ok()
    }
}
